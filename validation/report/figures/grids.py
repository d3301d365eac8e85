"""The times at which a curve is computed, so that a line through them has the shape of the true curve."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analytic.calendar_dates import calendar_dates
from analytic.evaluation import evaluation_of
from analytic.solution import mmap
from simrel.model.base import Model
from simrel.model.rows import find

POINTS = 120
SMOOTH_STATES = 20_000  # beyond this, curves go through the reported times only
MOST_DATES = 400  # about one for every second pixel
_MOST_STATES_TIMES_DATES = 200_000
_JUST_BEFORE = 1 - 1e-7  # of a date; far from the rounding within which a date counts as reached
_HALVINGS = 10  # of the time after a date, since what a date sets off may be quick
_HALVINGS_IF_CROWDED = 6


class Grid(NamedTuple):
    """Ascending times. If the model follows a calendar, `dates` has its first dates among them."""

    times: Sequence[float]
    dates: Sequence[float] = ()
    follows_dates: bool = False  # whether the times show each interval between two dates


def time_grid(model: Model, times: Sequence[float]) -> Grid:
    """A fine grid up to the last of the times, where that is affordable. It has both sides of each date."""
    dates, states = calendar_dates(model, max(times), MOST_DATES + 1), _states(model, times)
    if states > SMOOTH_STATES:
        return Grid(sorted(times), dates)
    grid = {*times, *_even(model, times)}
    if not dates or len(dates) > min(MOST_DATES, _MOST_STATES_TIMES_DATES / states):
        return Grid(sorted(grid), dates)
    return Grid(sorted({*grid, *_about(dates, max(times))}), dates, follows_dates=True)


def spans_decades(times: Sequence[float]) -> bool:
    """Whether the times need a logarithmic axis."""
    return max(times) > 1000 * min(filter(None, times))


def _states(model: Model, times: Sequence[float]) -> int:
    """How many states a value at a finite time is computed from; 1 for a model that ages, which is always small."""
    if model.ages:
        return 1
    if not model.general:
        return mmap(model).size
    evaluation = evaluation_of(model)  # which may have no need of the phase-type version
    evaluation.values([find(model, "availability", min(filter(None, times)))])
    return max((accuracy.states for accuracy in evaluation.accuracy.values()), default=1)


def _even(model: Model, times: Sequence[float]) -> list[float]:
    """Evenly spaced times, and more of them near 0."""
    even = np.linspace(0, max(times), POINTS + 1)
    early = even[1] * even / max(times) * 4
    if spans_decades(times):
        early = np.geomspace(min(filter(None, times)), max(times), POINTS)
    grid = np.concatenate([even, early])
    return list(np.round(grid) if model.discrete else grid)


def _about(dates: Sequence[float], end: float) -> list[float]:
    """Each date, the moment before it, and some times between it and the next."""
    halvings = _HALVINGS if len(dates) < POINTS / 2 else _HALVINGS_IF_CROWDED
    shares = [0.0, 0.75, *(0.5**power for power in range(1, halvings + 1))]
    between = [begin + share * (until - begin) for begin, until in pairwise([0.0, *dates, end]) for share in shares]
    return [*between, *(date * _JUST_BEFORE for date in dates)]
