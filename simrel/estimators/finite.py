"""Rows at finite times, from independent paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.estimates import (
    NEVER_VARIED,
    ErrorRate,
    Estimates,
    Estimator,
    Method,
    Unreachable,
    score_intervals,
)
from simrel.estimators.lives import life_of
from simrel.estimators.setup import Setup
from simrel.model.measures import Form, Measure, Row, is_negated
from simrel.sampling.contract import States
from simrel.sampling.rewards import count_of, structure_name
from simrel.sampling.series import Series
from simrel.sampling.survey import CUT_OFF, Survey
from simrel.statistics.allowances import Allowance
from simrel.statistics.betting import betting
from simrel.statistics.clopper_pearson import clopper_pearson
from simrel.statistics.sums import Moments, Sample

YES_NO = Method("Clopper-Pearson", "exact")
BETTING = Method("betting", "exact")
SCORE = Method("skewed score", "asymptotic")
ZERO_EVENTS = Method("zero events", "asymptotic")
_TOTALS = (Form.TIME, Form.COUNT, Form.REWARD)
_BAND, _MOST_BANDS = 4, 6  # the ratio of the times that share paths; the bands together cost a third more than the last
_PLENTY = 30  # the sample's variance is that of so many jumps to the far end of the range, so one more changes little


class Observable(NamedTuple):
    """What is read off a path. Measures that differ only by a factor or a constant share one."""

    form: Form  # TIME stands for any total
    name: str  # of the reward structure, the event or the life

    @classmethod
    def of(cls, measure: Measure) -> "Observable":
        """The observable from which this measure is computed."""
        if measure.form in _TOTALS:
            return cls(Form.TIME, structure_name(measure))
        return cls(measure.form, measure.subject)


class PathSampler:
    """A column for each observable at each time. The observables come in the order of Form."""

    def __init__(self, setup: Setup, observables: Sequence[Observable], times: Floats) -> None:
        structures = setup.survey.structures
        self.times, self.layout = times, structures.layout
        names = {form: [observable.name for observable in observables if observable.form is form] for form in Form}
        self.simulator = setup.simulators.paths(times, intensities=bool(names[Form.RATE]))
        self.at_time = structures.matrix([*names[Form.SHARE], *names[Form.MEAN]])
        self.totals = structures.matrix(names[Form.TIME])
        self.events = [structures.events.index(name) for name in names[Form.RATE]]
        self.survivals = [life_of(name) for name in names[Form.SURVIVAL]]
        self.counts_ended = np.array([is_negated(name) for name in names[Form.SURVIVAL]], bool)[:, None, None]
        self.lifetimes = [life_of(name) for name in names[Form.LIFETIME]]
        self.numbers = times.size * (len(observables) + self.layout.size + self.layout.events)

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """Run `count` paths, and read every column from each."""
        paths = self.simulator.run(rng, count, budget, starts)
        times, lives = self.times[:, None], paths.lives[:, None, :]
        growth = np.zeros((self.layout.size, paths.cell.size))  # of each total, per unit of time
        growth[paths.cell.ravel(), np.arange(paths.cell.size)] = 1
        growth[self.layout.first_sum :] = paths.levels.reshape(self.layout.sums, paths.cell.size)
        parts = (
            self.at_time @ growth,
            self.totals @ paths.totals.reshape(self.layout.size, -1),
            paths.rates[self.events],
            (lives[self.survivals] > times) != self.counts_ended,
            np.minimum(lives[self.lifetimes], times),
        )
        values = np.concatenate([part.reshape(-1, count) for part in parts], dtype=float)
        return Sample(values, None, paths.steps, paths.cut)


def in_bands(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows in groups of like times, from the latest down. Early rows often need many paths, and those are short."""
    bands: list[list[Row]] = []
    while rows:
        limit = max(row.t for row in rows) / _BAND
        if len(bands) == _MOST_BANDS - 1 or not any(0 < row.t < limit for row in rows):
            return [*bands, list(rows)]
        bands.append([row for row in rows if row.t >= limit])
        rows = [row for row in rows if row.t < limit]
    return bands


def at_times(setup: Setup, rows: Sequence[Row]) -> Estimator:
    """The estimator of rows at finite times, with its pilot and probes already run."""
    observables = sorted(dict.fromkeys(Observable.of(row.measure) for row in rows), key=lambda each: each.form.value)
    times = sorted({row.t for row in rows})
    sampler = PathSampler(setup, observables, np.array(times))
    if (paths := setup.pilot(sampler, moves=setup.survey.moves_per_time * times[-1])) is None:
        return Unreachable(rows, CUT_OFF)
    columns = [(observable, t) for observable in observables for t in times]
    return FiniteTimes(setup.survey, rows, columns, paths.with_probes(setup.survey.probe_starts))


class FiniteTimes(Estimator):
    """Each row gets an exact interval if its outcomes have known bounds, and a skewed score interval if not."""

    def __init__(
        self, survey: Survey, rows: Sequence[Row], columns: Sequence[tuple[Observable, float]], paths: Series
    ) -> None:
        self.rows, self.series, self.probes, self.guess = rows, [paths], paths.probes, paths.pivot
        place = {column: index for index, column in enumerate(columns)}
        self.columns = np.array([place[Observable.of(measure), t] for measure, t in rows])
        self.offsets = np.array([survey.structures[m.subject].initial if m.form is Form.REWARD else 0 for m, _ in rows])
        self.divisors = np.array([t if measure.per_time else 1.0 for measure, t in rows])

        known = [_known(survey, *column) for column in columns]
        self.yes_no = np.array([column.yes_no for column in known])
        self.counts = np.array([column.is_count for column in known])
        self.support = np.array([column.support for column in known]).T
        self.jumps = np.array([column.jump for column in known])
        self.ranges = np.array([column.range_by_states for column in known])
        self.bounded = np.isfinite(self.support[1]) & ~self.yes_no

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """The mean over the paths for each row, with the interval that suits its outcomes."""
        (sample,) = samples
        if sample is None:
            return Estimates.unknown(len(self.rows), CUT_OFF)
        whole_path = np.maximum(self.ranges, np.abs(sample.estimate))
        found = score_intervals(sample, self.probes, Allowance.both_ways(self.jumps), whole_path, rate.alpha, SCORE)
        found.withhold((found.low == found.high) & (found.reason == ""), NEVER_VARIED)
        self._bound_yes_no(found, sample, rate.alpha)
        self._bound_unseen_counts(found, sample, rate.alpha)
        self._bound_by_betting(found, sample, rate)
        found.clip(*self.support)
        found = found[self.columns]
        found.rescale(self.offsets, self.divisors)
        return found

    def _bound_yes_no(self, found: Estimates, sample: Moments, alpha: float) -> None:
        successes = np.rint(sample.estimate[self.yes_no] * sample.count)
        found.bound(self.yes_no, clopper_pearson(successes, sample.count, alpha), YES_NO)

    def _bound_unseen_counts(self, found: Estimates, sample: Moments, alpha: float) -> None:
        """A path has any such event with a small exact chance, and then has at most as many as a probe."""
        unseen = self.counts & (sample.estimate == 0) & (found.reason == "")
        if self.probes and unseen.any():
            low, high = clopper_pearson(np.zeros(unseen.sum()), sample.count, alpha)
            found.bound(unseen, (low, high * self.probes.values[unseen].max(axis=1, initial=1)), ZERO_EVENTS)

    def _bound_by_betting(self, found: Estimates, sample: Moments, rate: ErrorRate) -> None:
        reach = np.abs(self.support - sample.estimate).max(axis=0)
        plenty = (np.sqrt(sample.squares / _PLENTY) * sample.scale > reach) & (found.reason == "")
        exact = self.bounded & (rate.rigorous | ~plenty)
        floor, ceiling = self.support[:, exact]
        guess = self.guess.centre[exact], self.guess.variance[exact]
        found.bound(exact, betting(sample[exact], (floor, ceiling), guess, rate.alpha), BETTING)


class _Known(NamedTuple):
    """What the model says of a column before any path is run."""

    support: tuple[float, float]
    range_by_states: float  # how much the states alone can change it, events aside
    jump: float = 0.0  # the most that one event adds or takes
    yes_no: bool = False
    is_count: bool = False


def _known(survey: Survey, observable: Observable, t: float) -> _Known:
    form, name = observable
    if form in (Form.SHARE, Form.SURVIVAL):
        return _Known((0.0, 1.0), 1.0, yes_no=True)
    if form is Form.RATE:
        return _known_rate(survey, name, t)
    if form is Form.LIFETIME or (form is Form.TIME and t == 0):
        return _Known((0.0, t), t)
    structure = survey.structures[name]
    least, most = structure.pace if form is Form.MEAN else (pace * t for pace in structure.pace)
    if structure.pace_is_bound and not structure.jump:
        return _Known((least, most), most - least)
    if name.startswith(count_of("")):
        return _Known((0.0, np.inf), most - least, structure.jump, is_count=True)
    # By the time t a probe may have left its state, so it need not show the level there.
    return _Known((-np.inf, np.inf), most - least, most - least if form is Form.MEAN else structure.jump)


def _known_rate(survey: Survey, event: str, t: float) -> _Known:
    top = 1.0 if survey.model.discrete else survey.top_rates[event, t] * (1 + 1e-12)
    if not survey.has_true_top_rates:
        return _Known((0.0, np.inf), top, jump=top)
    return _Known((0.0, top), top, yes_no=survey.model.discrete)
