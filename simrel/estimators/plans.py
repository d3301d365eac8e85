"""The plan of one engine: an estimator for every row, a pilot sample of each, and splitting for the rare rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from simrel.estimators import rounds
from simrel.estimators.closed_classes import by_classes
from simrel.estimators.estimates import ErrorRate, Estimator, Unreachable
from simrel.estimators.finite import at_times, in_bands
from simrel.estimators.forecasts import paths_needed
from simrel.estimators.goals import Goal, Priority
from simrel.estimators.independent_runs import by_runs
from simrel.estimators.lives import mean_lives
from simrel.estimators.rare.choice import RARE, SELDOM_SEEN, split
from simrel.estimators.rare.intervals import SplitRows
from simrel.estimators.rare.planning import DOUBT, NoPlan
from simrel.estimators.rare.small_sides import can_be_split, is_about_failure
from simrel.estimators.rounds import Drawn, Samples
from simrel.estimators.setup import Setup
from simrel.kinds.registry import simulators_of
from simrel.model.measures import LONG_RUN, Row
from simrel.sampling.engines import Engine
from simrel.sampling.settings import Settings
from simrel.sampling.streams import Purpose, Streams
from simrel.sampling.survey import ClosedClasses, Forgetting, OutOfReach, Survey, is_average
from simrel.sampling.workers.pool import Workers

TOO_FAR = "this time is too far for the engine's default effort; set --paths to insist"
_NOT_NAMED = f"{SELDOM_SEEN}; name it in --measures to have it sampled by splitting"
FEWEST_PATHS = 30  # by default. They may take half of the effort.
_PILOT_SHARE = 1 / 100  # of the default effort. A row that this effort can settle then has 64 hits in the pilot.
_FEWEST_PILOT_PATHS = 10  # that have an interval
_PLANNING_PATHS, _TELLING_PATHS = 2**17, 2**14  # at most: 130 hits of a row that is not rare, or 16 to tell that
_PLAIN_SHARE = 1 / 8  # of the default effort. Trees take about that, so a rare row that needs less is left plain.
_SPLITTING_EFFORT = 2  # times the default effort. Trees that would take more are not planned.
_FEWEST_SHARES = 4  # into which that is cut, unless the rows were asked for by name
_USUAL_GOAL = Goal(ErrorRate(1e-4, rigorous=False))  # that of `validate`; what is split depends on no option


@dataclass(frozen=True)
class Plan:
    """Each row has a plain estimator, and a rare one may also have a forest. `declined` says why one has none."""

    engine: Engine
    rows: Sequence[Row]
    plain: Sequence[Estimator]
    pilots: Samples
    forests: Sequence[SplitRows] = ()
    declined: Mapping[Row, str] = field(default_factory=dict)

    @property
    def estimators(self) -> list[Estimator]:
        return [*self.plain, *self.forests]

    @property
    def split_rows(self) -> set[Row]:
        return {row for forest in self.forests for row in forest.rows}

    @property
    def pilot_paths(self) -> int:
        """The most that a pilot of plain paths had. A run that chooses its own length is never shorter."""
        return max(FEWEST_PATHS, *(self.pilots[estimator].paths for estimator in self.plain))

    def is_backed(self, estimator: Estimator) -> bool:
        """Whether all of its rows have a forest, so that it needs few paths."""
        return self.split_rows.issuperset(estimator.rows)


@dataclass(frozen=True)
class Planner:
    """Of one engine. It reports the fraction of its work that is done."""

    survey: Survey
    engine: Engine
    settings: Settings
    workers: Workers
    report: Callable[[float], None]

    def plain(self, rows: Sequence[Row]) -> Plan:
        """The plain estimators, with the few paths that show their cost."""
        estimators = []
        for estimator in self._estimators(self._setup(), rows):
            estimators.append(estimator)
            self.report(sum(len(each.rows) for each in estimators) / len(rows) / 3)
        return Plan(self.engine, rows, estimators, {each: Drawn.in_pilot(each) for each in estimators})

    def whole(self, rows: Sequence[Row], goal: Goal) -> Plan:
        """With larger pilots, and with forests for the rare rows that these say would stay unsettled."""
        plan = self.plain(rows)
        pilots = self._larger(plan.pilots, lambda done: self.report((1 + done) / 3))
        costly = {row: hit_rate for drawn in pilots.values() for row, hit_rate in self._costly_rows(drawn).items()}
        rare = [row for row, hit_rate in costly.items() if hit_rate < RARE]
        plan = replace(plan, pilots=pilots, declined=dict.fromkeys(rare, _NOT_NAMED))
        if not (wanted := {row for row in rare if goal.priority(row) < Priority.OTHER}):
            return plan
        # In a cycle, one more column costs the trees little. So a long-run row that is nearly rare goes along.
        candidates = [row for row, hit_rate in costly.items() if hit_rate < RARE or is_average(row)]
        is_named = all(goal.priority(row) is Priority.FIRST for row in rows)
        return self._with_forests(plan, candidates, wanted, 1 if is_named else _FEWEST_SHARES)

    def _with_forests(self, plan: Plan, rows: Sequence[Row], wanted: set[Row], shares: int) -> Plan:
        # A chart takes the same steps for few trees as for many, so its share falls only slowly with the effort.
        steps = _SPLITTING_EFFORT * self.engine.default_steps * min(1.0, self.settings.effort) ** 0.5
        forests, declined = [], {row: why for row, why in plan.declined.items() if row not in wanted}
        for own, found, done in split(replace(self._setup().branch(3), allowance=steps), rows, wanted, shares):
            if isinstance(found, SplitRows):
                forests.append(found)
            else:
                declined |= dict.fromkeys(
                    own, "" if found is NoPlan.NOTHING_RARE else f"{SELDOM_SEEN}, and {found.value}"
                )
            self.report((2 + done) / 3)
        trees = self._larger({each: Drawn.in_pilot(each) for each in forests}, lambda _: self.report(1))
        return replace(plan, pilots={**plan.pilots, **trees}, forests=forests, declined=declined)

    def _setup(self) -> Setup:
        model = replace(self.survey.model, rebuild=None)  # workers need no file
        simulators = simulators_of(model, self.engine, self.survey.measures)
        allowance = self.engine.default_steps / (10 if self.settings.paths else 2 * FEWEST_PATHS)
        streams = Streams(self.engine, self.settings.seed, (self.settings.stream,))
        return Setup(self.survey, simulators, streams, allowance)

    def _estimators(self, setup: Setup, rows: Sequence[Row]) -> Iterator[Estimator]:
        finite = [row for row in rows if row.t < LONG_RUN]
        if not self.settings.paths:
            steps_per_time = setup.steps_of(self.survey.moves_per_time)
            if too_far := [row for row in finite if row.t * steps_per_time > setup.allowance]:
                yield Unreachable(too_far, TOO_FAR)
            finite = [row for row in finite if row.t * steps_per_time <= setup.allowance]
        # If all rows get the same number of paths, they share them.
        bands = in_bands(finite) if self.settings.is_default or not finite else [finite]
        for number, band in enumerate(bands):
            yield at_times(setup.branch(0, number), band)
        if averages := list(filter(is_average, rows)):
            yield _long_run(setup.branch(1), averages)
        if lives := [row for row in rows if row.t == LONG_RUN and not is_average(row)]:
            yield from mean_lives(setup.branch(2), lives)

    def _larger(self, pilots: Samples, report: Callable[[float], None]) -> Samples:
        sampling = [estimator for estimator in pilots if estimator.series]
        steps = _PILOT_SHARE * self.engine.default_steps * min(1.0, self.settings.effort)
        if self.settings.is_default:
            sizes = {each: int(np.clip(steps / each.cost, _FEWEST_PILOT_PATHS, _PLANNING_PATHS)) for each in sampling}
        else:
            affordable = max(_FEWEST_PILOT_PATHS, steps / (sum(each.cost for each in sampling) or 1))
            sizes = dict.fromkeys(sampling, int(min(affordable, _TELLING_PATHS, self.settings.paths or affordable)))
        sizes = {each: paths for each, paths in sizes.items() if paths > 2 * pilots[each].paths}
        larger = rounds.begin(self.workers, self.engine, sizes, Purpose.STEERING).finish(report)
        return {**pilots, **(larger or {})}

    def _may_gain_by_trees(self, estimator: Estimator) -> bool:
        """Not if the structure decides its rows, and not if that or their time puts them out of any path's reach."""
        if not isinstance(estimator, Unreachable):
            return bool(estimator.series)
        is_unknown = is_average(estimator.rows[0]) and isinstance(self.survey.long_run, OutOfReach)
        return estimator.reason != TOO_FAR and not is_unknown

    def _costly_rows(self, drawn: Drawn) -> dict[Row, float]:
        """Those that can be split, are nearly rare and are not settled cheaply; each with its hits in a path."""
        estimator = drawn.estimator
        if not any(map(can_be_split, estimator.rows)) or not self._may_gain_by_trees(estimator):
            return {}
        found = drawn.estimates(_USUAL_GOAL.rate)
        hit_rates = found.hit_rate * (estimator.series[0].share if estimator.series else 1.0)
        is_seldom = (hit_rates < DOUBT * RARE) & list(map(can_be_split, estimator.rows))
        if not is_seldom.any():
            return {}
        is_cheap = paths_needed(drawn, found, _USUAL_GOAL) * estimator.cost <= _PLAIN_SHARE * self.engine.default_steps
        # Probes may have missed the way to a failure, so a row about that is not taken to be constant.
        is_cheap &= ~(found.constant & (found.half_width > 0) & np.array(list(map(is_about_failure, estimator.rows))))
        return dict(compress(zip(estimator.rows, hit_rates, strict=True), is_seldom & ~is_cheap))


def _long_run(setup: Setup, rows: Sequence[Row]) -> Estimator:
    match long_run := setup.survey.long_run:
        case ClosedClasses():
            return by_classes(setup, long_run, rows)
        case Forgetting():
            return by_runs(setup, long_run, rows)
        case OutOfReach():
            return Unreachable(rows, long_run.reason)
    raise ValueError("the survey was made for other rows")
