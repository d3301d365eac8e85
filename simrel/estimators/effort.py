"""How many paths each estimator gets: the default effort, or a number that is given."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.estimates import Estimator
from simrel.estimators.forecasts import paths_needed
from simrel.estimators.goals import Goal, Priority
from simrel.estimators.plans import FEWEST_PATHS, Plan
from simrel.estimators.rounds import steps_of
from simrel.model.measures import LONG_RUN, Row

# Shares of the default effort.
_EVEN_SHARE = 1 / 10  # spread over all estimators, since a narrower interval finds a smaller error
_OTHERS_SHARE = 1 / 16  # for rows that are not about a headline measure
_TREES_SHARE = 1 / 8  # that a forest gets at least, when as many paths are given
_MARGIN = 1.4  # on the paths that a row needs: three standard errors of a pilot with 64 hits
_NEAR = 50  # times the effort. A row that needs no more gets within about a third of its value.
_LONG_PATH = 1000  # steps. Beside splitting, that many count as one of the given paths.


class _Need(NamedTuple):
    """So many paths of this estimator should settle the row."""

    row: Row
    estimator: Estimator
    paths: float


def even_sizes(plan: Plan, steps: float, most_paths: float) -> dict[Estimator, int]:
    """The same steps for each estimator, as far as it can use them."""
    sampling = [estimator for estimator in plan.estimators if estimator.series]
    sizes = dict.fromkeys(plan.estimators, 0)
    for estimator in sampling:
        fewest = 1 if estimator in plan.plain and plan.is_backed(estimator) else FEWEST_PATHS
        sizes[estimator] = max(fewest, _rounded(min(steps / len(sampling) / estimator.cost, most_paths)))
    return sizes


def default_sizes(plan: Plan, goal: Goal, effort: float) -> dict[Estimator, int]:
    """An even share for all. Then, in the order of their priority, the rows that are cheapest to settle.

    A row that the rest of the effort cannot settle gets no more, unless it is in the long run of the first screen,
    which users care about most, and nearly within reach.
    """
    budget = plan.engine.default_steps * effort
    sizes = even_sizes(plan, _EVEN_SHARE * budget, plan.engine.ample_paths * effort)
    needs = _cheapest_needs(plan, goal)
    first, headline, others = ([need for need in needs if goal.priority(need.row) is each] for each in Priority)
    _settle(first, sizes, budget)
    near = dict.fromkeys(
        need.estimator
        for need in first
        if need.row.t == LONG_RUN and sizes[need.estimator] < need.paths <= _NEAR * budget / need.estimator.cost
    )
    spare = max((1 - _OTHERS_SHARE) * budget - steps_of(sizes), 0.0)
    sizes |= {each: _rounded(sizes[each] + spare / len(near) / each.cost) for each in near}
    _settle(headline, sizes, budget)
    _settle(others, sizes, min(budget, steps_of(sizes) + _OTHERS_SHARE * budget))
    return sizes


def _cheapest_needs(plan: Plan, goal: Goal) -> list[_Need]:
    """For each row that some estimator can settle, that of the estimator that takes the fewest steps for it."""
    needs = []
    for estimator, drawn in plan.pilots.items():
        if estimator.series:
            needed = _MARGIN * paths_needed(drawn, drawn.estimates(goal.rate), goal)
            needs += [_Need(row, estimator, n) for row, n in zip(estimator.rows, needed, strict=True) if n < math.inf]
    needs.sort(key=lambda need: need.paths * need.estimator.cost, reverse=True)
    return list({need.row: need for need in needs}.values())


def _settle(needs: Sequence[_Need], sizes: dict[Estimator, int], limit: float) -> None:
    """Raise the sizes for one row after another, while all the steps stay within the limit."""

    def further_steps(need: _Need) -> float:
        return (need.paths - sizes[need.estimator]) * need.estimator.cost

    left = limit - steps_of(sizes)
    for need in sorted(needs, key=further_steps):
        if 0 < (steps := further_steps(need)) <= left:
            sizes[need.estimator], left = _rounded(need.paths), left - steps


def default_paths(plan: Plan, effort: float) -> int:
    """The same number for all rows that the default effort pays for."""
    cost = sum(estimator.cost for estimator in plan.plain if not plan.is_backed(estimator))
    affordable = min(plan.engine.default_steps / max(cost, 1.0), plan.engine.ample_paths)
    return max(FEWEST_PATHS, _rounded(affordable * effort))


class Scaling(NamedTuple):
    """An estimator has one observation for each given path up to `fewest`, and beyond that only this share."""

    fewest: float = 1.0
    share: float = 1.0

    def size(self, paths: int) -> int:
        return int(min(paths, max(self.fewest, paths * self.share)))

    def paths(self, sizes: Floats) -> Floats:
        """Those to give for these sizes."""
        return np.where(sizes <= self.fewest, sizes, sizes / self.share)


def scaling(plan: Plan, estimator: Estimator) -> Scaling:
    """A tree can cost thousands of paths, and so can a life whose end is rare. Far fewer of those are needed."""
    if not (estimator.series and plan.is_backed(estimator)):
        return Scaling()
    fewest = _TREES_SHARE * plan.engine.default_steps / estimator.cost if estimator in plan.forests else 1.0
    return Scaling(fewest, min(1.0, _LONG_PATH / estimator.cost))


def given_sizes(plan: Plan, paths: int) -> dict[Estimator, int]:
    """The sizes for a number of paths that was given."""
    return {each: scaling(plan, each).size(paths) if each.series else 0 for each in plan.estimators}


def _rounded(paths: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(0, len(str(int(paths))) - 2)
    return int(math.ceil(paths / unit) * unit)
