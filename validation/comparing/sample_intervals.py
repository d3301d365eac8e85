"""An interval for the mean of one column of the user's replications.

A column with known bounds gets an exact interval. Any other gets a skewed score interval, which is asymptotic, and
which fails if the sample lacks rare paths that add much to the mean. A false alarm is an alarm while the user's
simulator follows the model, so the model may say what such paths can add:

- For a life L, let M be the longest in the sample. Then E[L] = E[min(L, M)] + E[max(L - M, 0)]. The sample speaks for
  the first part. The exact side gives the second, and it is added to the upper end. With general times
  it may know that part only for the phase-type version, which then stands in for the width and never for the value.
- For a total, each arm allows for one unseen path, as large as one event, or as the probes of the model show.

The second part of a life and the probes take time to compute, and can only widen an interval. So they are computed only
where the exact value would otherwise be outside.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.evaluation import exact_values, is_approximate
from analytic.measures import Evaluation
from analytic.phase_type.approximation import approximate
from simrel.arrays import Floats
from simrel.estimators.estimates import TOO_FEW, UNSAMPLED, Method
from simrel.estimators.finite import BETTING, SCORE, YES_NO, Observable, PathSampler
from simrel.estimators.setup import Setup
from simrel.kinds.registry import simulators_of, survey_of
from simrel.model import limits
from simrel.model.base import Model
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.sampling.engines import SIMPY
from simrel.sampling.rewards import structure_name
from simrel.sampling.streams import Streams
from simrel.sampling.survey import Survey
from simrel.statistics.betting import betting
from simrel.statistics.clopper_pearson import clopper_pearson
from simrel.statistics.skewed_score import skewed_score
from simrel.statistics.sums import Moments, Pivot, Sample, Sums
from validation.comparing.sample_tables import Column
from validation.verdicts.rows import cancelling

ROUNDING = 1e-5  # a value may pass a bound by this share of it, since files often keep only six digits
_FEWEST_PATHS = 30  # for an asymptotic interval
_NEGLIGIBLE = 0.01  # of the error rate
_ENDLESS = Method("a path that can never fail", "exact")
_EMPTY = "some cells are empty, and the missing values could change the mean by any amount"
_CUT_SHORT = "some lives are inf, but the model's mean is finite; if the runs stop at a time T, add @T to the heading"
_UNKNOWN_TAIL = "the mean is low, but the exact side cannot compute how much lives longer than yours add to it"
_NEVER_ENDLESS = "the model's mean is infinite, and no finite sample of finite lives can test that"


class Interval(NamedTuple):
    """Where a reason is given there are no ends, and perhaps no estimate: they are nan."""

    estimate: float
    low: float = np.nan
    high: float = np.nan
    method: Method = Method("", "")
    reason: str = ""


class _Known(NamedTuple):
    """What the model says of one replication's value."""

    floor: float
    ceiling: float
    jump: float = 0.0  # the most that one event adds or takes
    span: float = 0.0  # how much the states alone can change it


def range_of(row: Row) -> tuple[float, float]:
    """The values that one replication can give, in any model."""
    if row.measure.is_fraction:
        return 0.0, 1.0
    if row.measure.form in (Form.TIME, Form.LIFETIME):
        return 0.0, row.t
    return (0.0 if row.measure.form in (Form.COUNT, Form.RATE) else -np.inf), np.inf


class Intervals:
    """Makes the intervals of some columns. Each may miss with the chance `alpha`."""

    def __init__(self, model: Model, evaluation: Evaluation, rows: list[Row], alpha: float) -> None:
        self.model, self.evaluation, self.rows, self.alpha = model, evaluation, rows, alpha

    @cached_property
    def _survey(self) -> Survey:
        return survey_of(self.model, self.rows)

    def cancelling(self, row: Row) -> float:
        """The size of the amounts that may cancel in the row's exact value."""
        return cancelling(self._survey.structures, row) if row.measure.form in (Form.REWARD, Form.MEAN) else 0.0

    def of(self, column: Column, exact: float) -> Interval:
        """The interval that suits the column, whose values must lie in `range_of` its row."""
        row, values = column.row, column.values
        if np.isnan(values).all():
            return Interval(np.nan, reason="every cell is empty")
        known = self._known(row)
        if _is_within(values, known):
            return _bounded(values, known, exact, self.alpha)
        if np.isinf(values).any():
            return (
                Interval(np.inf, np.inf, np.inf, _ENDLESS) if exact == np.inf else Interval(np.inf, reason=_CUT_SHORT)
            )
        if np.isnan(values).any():
            return Interval(np.nan, reason=_EMPTY)
        if values.size < _FEWEST_PATHS:
            return Interval(float(values.mean()), reason=TOO_FEW)
        if row.measure.form is Form.LIFETIME:
            return self._life(column, exact)
        return self._total(column, known, exact)

    def _known(self, row: Row) -> _Known:
        measure, t = row
        if measure.form not in (Form.COUNT, Form.RATE, Form.MEAN, Form.REWARD):
            return _Known(*range_of(row))
        if measure.form is Form.COUNT or (measure.form is Form.RATE and t == LONG_RUN):
            return _Known(0.0, 0.0 if t == 0 else np.inf, jump=0.0 if t == LONG_RUN else 1.0)
        if measure.form is Form.RATE:
            top = 1.0 if self.model.discrete else self._survey.top_rates[measure.subject, t]
            return _Known(0.0, top if self._survey.has_true_top_rates else np.inf, top, top)
        return self._known_reward(row)

    def _known_reward(self, row: Row) -> _Known:
        measure, t = row
        structure = self._survey.structures[structure_name(measure)]
        least, most = structure.pace
        jump = structure.jump
        if measure.form is Form.REWARD and t < LONG_RUN:
            divisor = t if measure.per_time else 1.0
            least, most = ((structure.initial + pace * t) / divisor for pace in structure.pace)
            jump /= divisor
        if structure.pace_is_bound and not jump:
            return _Known(least, most, span=most - least)
        return _Known(-np.inf, np.inf, most - least if measure.form is Form.MEAN else jump, most - least)

    def _life(self, column: Column, exact: float) -> Interval:
        mean = float(column.values.mean())
        if exact == np.inf:
            return Interval(mean, reason=_NEVER_ENDLESS)
        found = self._score(column, mean)  # a rare move can end a life at once, or begin it again
        if exact <= found.high:
            return found
        if (beyond := self._part_beyond_sample(column, exact)) is None:
            return Interval(mean, reason=_UNKNOWN_TAIL)
        return found._replace(high=found.high + beyond)

    def _part_beyond_sample(self, column: Column, exact: float) -> float | None:
        """E[max(L - M, 0)] in the model; but 0 if so many of its lives would surely include one longer than M.

        None if it cannot be computed.
        """
        longest = min(float(column.values.max()), limits.TIME)
        truncated = Row(column.row.measure, float(np.floor(longest)) if self.model.discrete else longest)
        survival = truncated._replace(measure=replace(truncated.measure, form=Form.SURVIVAL))
        values = self.evaluation.values([truncated, survival])
        if truncated not in values or survival not in values:
            return None
        if (1 - values[survival]) ** column.values.size < _NEGLIGIBLE * self.alpha:
            return 0.0
        if is_approximate(self.model, truncated) and not is_approximate(self.model, column.row):
            exact = exact_values(approximate(self.model), [column.row]).get(column.row, exact)  # like from like
        return max(exact - values[truncated], 0.0)

    def _total(self, column: Column, known: _Known, exact: float) -> Interval:
        mean, unseen = float(column.values.mean()), known.jump
        if _moments(column.values).unvaried[0]:
            unseen = max(unseen, known.span, abs(mean), abs(exact))
        found = self._score(column, unseen)
        if found.low <= exact <= found.high or column.row.t == LONG_RUN:
            return found
        if (spread := self._spread_of_probes(column.row)) is None:
            return Interval(mean, reason=UNSAMPLED)
        return self._score(column, max(unseen, spread))

    def _spread_of_probes(self, row: Row) -> float | None:
        """How much the value differs among paths of the model from telling states; None if they take too long."""
        survey = self._survey
        simulators = simulators_of(self.model, SIMPY, survey.measures)
        setup = Setup(survey, simulators, Streams(SIMPY, 0, ()), allowance=SIMPY.default_steps / 10)
        paths = setup.pilot(PathSampler(setup, [Observable.of(row.measure)], np.array([row.t])))
        paths = paths and paths.with_probes(survey.probe_starts)
        if paths is None or paths.probes is None or paths.probes.cut:
            return None
        spread = float(np.ptp(np.append(paths.probes.values, paths.pilot.values)))
        return spread / row.t if row.measure.per_time else spread

    def _score(self, column: Column, unseen: float) -> Interval:
        low, high = skewed_score(_moments(column.values), np.array([unseen]), np.array([unseen]), self.alpha)
        return Interval(float(column.values.mean()), max(float(low[0]), range_of(column.row)[0]), float(high[0]), SCORE)


def _is_within(values: Floats, known: _Known) -> bool:
    """Whether the model bounds the values, and they keep to its bounds. Those of a wrong simulator need not."""
    slack = ROUNDING * max(abs(known.floor), abs(known.ceiling))
    return bool(
        np.isfinite(slack) and known.floor - slack <= np.nanmin(values) <= np.nanmax(values) <= known.ceiling + slack
    )


def _moments(values: Floats) -> Moments:
    sample = Sample(values[None, :], None, 0, False)
    pivot = Pivot.of(sample)
    return Sums.of(sample, pivot, 1.0).moments(pivot)


def _bounded(values: Floats, known: _Known, exact: float, alpha: float) -> Interval:
    """An empty cell counts as the floor for the lower end and as the ceiling for the upper, whatever its cause."""
    floor, ceiling = known.floor, known.ceiling
    values = np.clip(values, floor, ceiling)
    lowest, highest = np.nan_to_num(values, nan=floor), np.nan_to_num(values, nan=ceiling)
    if (floor, ceiling) == (0, 1) and np.isin(lowest, (0, 1)).all():
        low, high = clopper_pearson(np.array([lowest.sum(), highest.sum()]), values.size, alpha)
        return Interval(float(np.nanmean(values)), float(low[0]), float(high[1]), YES_NO)
    # The stakes must not depend on the sample, so they suit the exact mean and half the largest standard deviation.
    guess = np.array([exact]), np.array([max((exact - floor) * (ceiling - exact), 0.0) / 4])
    support = np.array([floor]), np.array([ceiling])
    low, _ = betting(_moments(lowest), support, guess, alpha)
    _, high = betting(_moments(highest), support, guess, alpha)
    return Interval(float(np.nanmean(values)), float(low[0]), float(high[0]), BETTING)
