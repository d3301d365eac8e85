"""What one engine found: for each row, the evidence of its plain paths and of its trees together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrel.arrays import Floats, Ints
from simrel.estimators.effort import scaling
from simrel.estimators.estimates import ErrorRate, Estimates, Estimator
from simrel.estimators.forecasts import paths_needed
from simrel.estimators.goals import Goal
from simrel.estimators.plans import Plan
from simrel.estimators.rare.choice import SELDOM_SEEN
from simrel.estimators.rare.intervals import SplitRows
from simrel.estimators.rounds import Drawn, Samples
from simrel.model.measures import Row
from simrel.model.results import Record
from simrel.sampling.engines import Engine
from simrel.statistics.intervals import Ends

_CONTRADICTED = f"{SELDOM_SEEN}, but they contradict the interval from splitting"
_UNBOUNDED = f"{SELDOM_SEEN}, and splitting gave no interval that can be trusted"
_FIRST_FOLLOWED = 64  # paths


@dataclass(frozen=True)
class Run:
    """Plain data. All but `paths`, `notices` and `convergence` has an entry for each row."""

    engine: Engine
    rows: Sequence[Row]
    goal: Goal
    found: Estimates
    firm: Ends  # only a value beyond these is contradicted. They are the interval's ends, unless it is weighted.
    row_paths: Ints
    paths: int  # the number that was given, or else the largest of a row
    needed: Floats  # about the number of paths to give, for the row to be settled; nan if no number would do
    path_costs: Floats  # the steps that each of those would take
    obstacles: Sequence[str]  # why a row that has an interval did not get a narrower one, if that is known
    notices: Sequence[str]
    convergence: Floats  # of the followed row, as it grew: the paths, the estimate and the two ends

    def records(self) -> list[Record]:
        """The estimates as rows of a result, with None in place of nan."""

        def number(value: float) -> float | None:
            return None if math.isnan(value) else float(value)

        found = self.found
        return [
            {
                "measure": measure.name,
                "t": t,
                "engine": self.engine.name,
                "estimate": number(found.estimate[index]),
                "low": number(found.low[index]),
                "high": number(found.high[index]),
                "method": found.method[index],
                "guarantee": found.guarantee[index],
                "paths": int(self.row_paths[index]),
                "reason": found.reason[index],
            }
            for index, (measure, t) in enumerate(self.rows)
        ]


def run_of(plan: Plan, samples: Samples, goal: Goal, aim: Goal | None = None, paths: int | None = None) -> Run:
    """The intervals from these samples. With an `aim`, also the paths that its tolerance would need."""
    evidence = _plain_evidence(plan, samples, goal)
    strictest = aim if aim and aim.tolerance < goal.tolerance else goal
    for forest in plan.forests:
        evidence.weigh(forest, samples[forest].estimates(_split_rate(goal)), strictest)
    found, owners = evidence.found, evidence.owners
    needed, path_costs, row_paths = np.full(owners.size, np.nan), np.zeros(owners.size), np.zeros(owners.size, np.int64)
    for owner in dict.fromkeys(owners):
        places, scale = evidence.places(owner), scaling(plan, owner)
        is_own = owners[places] == owner
        row_paths[places[is_own]], path_costs[places[is_own]] = samples[owner].paths, owner.cost * scale.share
        if aim:
            needed[places[is_own]] = scale.paths(paths_needed(samples[owner], found[places], aim))[is_own]
    track: Floats = np.zeros((0, 4))
    if goal.followed is not None and goal.followed in evidence.place:
        track = _convergence(samples[owners[evidence.place[goal.followed]]], goal.followed, goal.rate)
    return Run(
        engine=plan.engine,
        rows=plan.rows,
        goal=goal,
        found=found,
        firm=evidence.firm,
        row_paths=row_paths,
        paths=paths or int(row_paths.max()),
        needed=needed,
        path_costs=path_costs,
        obstacles=evidence.obstacles.tolist(),
        notices=[notice for owner in dict.fromkeys(owners) for notice in owner.notices],
        convergence=track,
    )


@dataclass(frozen=True)
class _Evidence:
    """By row of a plan, as in Run. `owners` has the estimator whose interval each row shows."""

    place: Mapping[Row, int]
    found: Estimates
    firm: Ends
    owners: NDArray[Any]
    obstacles: NDArray[Any]

    def places(self, estimator: Estimator) -> Ints:
        return np.array([self.place[row] for row in estimator.rows])

    def weigh(self, forest: SplitRows, weighted: Estimates, goal: Goal) -> None:
        """Show a weighted interval where plain paths leave the row unsettled, and do not contradict that interval."""
        places = self.places(forest)
        plain = self.found[places]
        is_contradicted = (weighted.high < plain.low) | (weighted.low > plain.high)
        is_enough = plain.half_width <= np.fmax(goal.allowed(forest.rows, plain.estimate), weighted.half_width)
        is_used = ~is_contradicted & ~is_enough & ((weighted.reason == "") | (plain.reason != ""))
        self.obstacles[places] = np.select([is_contradicted, weighted.reason != ""], [_CONTRADICTED, _UNBOUNDED], "")
        used = np.flatnonzero(is_used)
        self.found[places[used]], self.owners[places[used]] = weighted[used], forest
        for ends, firm in zip(self.firm, forest.firm_ends(weighted, plain), strict=True):
            ends[places[used]] = firm[used]


def _plain_evidence(plan: Plan, samples: Samples, goal: Goal) -> _Evidence:
    place, split = {row: index for index, row in enumerate(plan.rows)}, plan.split_rows
    found, owners = Estimates.unknown(len(place)), np.empty(len(place), object)
    for estimator in plan.plain:
        places = np.array([place[row] for row in estimator.rows])
        found[places], owners[places] = samples[estimator].estimates(goal.rate), estimator
        if (shared := np.flatnonzero([row in split for row in estimator.rows])).size:
            found[places[shared]] = samples[estimator].estimates(_split_rate(goal))[shared]
    obstacles = [plan.declined.get(row, "") for row in plan.rows]
    return _Evidence(place, found, (found.low.copy(), found.high.copy()), owners, np.array(obstacles, object))


def _split_rate(goal: Goal) -> ErrorRate:
    """Both ends of a split row's plain interval can contradict a value, and one end of its weighted interval."""
    return goal.rate._replace(alpha=2 / 3 * goal.rate.alpha)


def _convergence(drawn: Drawn, row: Row, rate: ErrorRate) -> Floats:
    index = drawn.estimator.rows.index(row)
    sizes = [2**power for power in range(drawn.paths.bit_length()) if _FIRST_FOLLOWED <= 2**power < drawn.paths]
    track = []
    for sample in [*map(drawn.earlier, sizes), drawn]:
        found = sample.estimates(rate)
        track.append((sample.paths, found.estimate[index], found.low[index], found.high[index]))
    return np.array([point for point in track if np.isfinite(point).all()])
