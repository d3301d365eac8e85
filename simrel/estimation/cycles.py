"""The long run from regeneration cycles, which need no warm-up; or from batch means, where nothing regenerates."""

from collections.abc import Sequence

import numpy as np

from simrel.estimation.biasing import Biasing, failure_biasing
from simrel.estimation.estimates import UNSAMPLED, Estimates, Estimator, Level, Method, Unreachable, scored
from simrel.estimation.ledger import Ledger, account_name
from simrel.estimation.origins import among, origins, visit_bounds
from simrel.estimation.scouting import busiest_state, renewal_origin, renewals
from simrel.estimation.screening import TOO_COARSE, resolves
from simrel.estimation.series import CUT_OFF, Series, Streams, View
from simrel.estimation.sums import Sample
from simrel.model.arrays import Flags, Floats, Ints
from simrel.model.distributions import General
from simrel.model.markov import MarkovModel
from simrel.model.measures import Form, Row
from simrel.model.vacation import VacationModel
from simrel.records import ANY, Until, Watch

_BATCHES, _WARM_UP = 16, 2  # in a run, and before them; both in batches
_BATCH_SCALES = 25  # the length of a batch, in the time that the system takes to forget


class CycleSampler:
    """A column per row, over the length of the cycle."""

    def __init__(
        self,
        streams: Streams,
        ledger: Ledger,
        rows: Sequence[Row],
        watch: Watch,
        home: Ints,
        biasing: Biasing | None = None,
    ) -> None:
        self.simulator = streams.engine.simulator(ledger.model, watch)
        self.weights = ledger.matrix(account_name(row.measure) for row in rows)
        self.model, self.cells, self.home, self.biasing = ledger.model, ledger.layout.cells, home, biasing
        self.numbers = 2 * len(rows) + ledger.layout.size + ledger.layout.events

    def draw(self, rng: np.random.Generator, paths: int, budget: int, origins: Ints | None = None) -> Sample:
        starts = self.home if origins is None else origins
        records = self.simulator.run(rng, paths, budget, starts)
        weights = self.biasing.weights(records.odds, starts) if self.biasing else 1.0
        totals, chances = records.totals[:, 0] * weights, None
        if origins is not None and isinstance(self.model, MarkovModel):
            chances = np.resize(visit_bounds(self.model, self.home.item())[origins[:, 0]], paths) / (weights + 1e-300)
        lengths = totals[: self.cells].sum(axis=0)
        return Sample(self.weights @ totals, lengths, records.steps, records.cut_at is not None, chances)


class BatchSampler:
    """Each of its paths is a long run, which gives several batches after its warm-up."""

    def __init__(self, streams: Streams, ledger: Ledger, rows: Sequence[Row], length: float) -> None:
        times = length * np.arange(_WARM_UP, _WARM_UP + _BATCHES + 1)
        self.simulator = streams.engine.simulator(ledger.model, Watch(times=times))
        self.weights, self.length = ledger.matrix(account_name(row.measure) for row in rows), length
        self.numbers = times.size * (2 * len(rows) + ledger.layout.size + ledger.layout.events)

    def draw(self, rng: np.random.Generator, paths: int, budget: int, origins: Ints | None = None) -> Sample:
        records = self.simulator.run(rng, paths, budget, origins)
        batches = np.diff(records.totals, axis=1).reshape(len(records.totals), -1)
        lengths = np.full(batches.shape[1], self.length)
        return Sample(self.weights @ batches, lengths, records.steps, records.cut_at is not None)


def long_run_support(rows: Sequence[Row]) -> tuple[Floats, Floats]:
    """The least and the most that each long-run average can be."""
    floor = np.array([-np.inf if row.measure.form is Form.REWARD else 0.0 for row in rows])
    ceiling = np.array([1.0 if row.measure.form is Form.SHARE else np.inf for row in rows])
    return floor, ceiling


class Ratios(Estimator):
    """Long-run averages within one closed class."""

    def __init__(
        self, ledger: Ledger, rows: Sequence[Row], series: Series, name: str, notices: Sequence[str] = ()
    ) -> None:
        self.rows, self.series, self.notices = rows, [series], notices
        self.method = Method(f"{name}, skewed score", "asymptotic")
        self.jumps = np.array([ledger.accounts[account_name(row.measure)].jump for row in rows])
        self.support = long_run_support(rows)
        if isinstance(series.sampler, CycleSampler) and series.sampler.biasing:
            # A failure's weight is far below 1 here, and the probes have measured it.
            self.jumps *= [row.measure.form is not Form.RATE for row in rows]

    def estimates(self, level: Level, view: View) -> Estimates:
        (series,) = self.series
        moments = series.moments(view)
        found = scored(series, moments, self.jumps, level.alpha, self.method)
        probes = moments and series.probes_beside(moments)
        if moments and probes and probes.lengths is not None and probes.lengths.max() > moments.length:
            found.withhold(found.reason == "", UNSAMPLED)  # one such cycle would outlast all the others together
        found.clip(*self.support)
        return found


def of_class(
    streams: Streams, model: MarkovModel, ledger: Ledger, rows: Sequence[Row], members: Flags, share: float
) -> Ratios:
    """Cycles from one state of a closed class to its next visit."""
    home = busiest_state(streams, model, members)
    biasing = failure_biasing(model, home)
    watch = Watch(cells=ledger.cells, stops=np.arange(members.size) == home, bias=biasing.bias if biasing else None)
    series = Series(streams, CycleSampler(streams, ledger, rows, watch, np.array([[home]]), biasing), share=share)
    series.probe(among(model, members))
    if not biasing:
        return Ratios(ledger, rows, series, "regeneration")
    notice = "Failures are rare, so the long run was sampled with failure biasing (importance sampling)."
    return Ratios(ledger, rows, series, "regeneration with failure biasing", [notice])


def of_vacation(streams: Streams, model: VacationModel, rows: Sequence[Row]) -> Estimator:
    """A renewal alone does not regenerate the process, since the shock phase carries over; with that phase it does."""
    ledger, gap, scout = Ledger(model, {row.measure for row in rows}), model.shocks.gap, renewals(streams, model)
    if scout.cut_at is not None:
        return Unreachable(rows, CUT_OFF)
    renewal = float(scout.totals[: ledger.layout.cells].sum()) / scout.end.size
    if not resolves(model, renewal):
        return Unreachable(rows, TOO_COARSE)
    phase = ANY if isinstance(gap, General) else int(np.bincount(scout.end).argmax())
    cycles = CycleSampler(streams, ledger, rows, Watch(until=Until.RENEWAL, shock_phase=phase), renewal_origin(phase))
    if not isinstance(gap, General):
        series = Series(streams, cycles)
        series.probe(origins(model))
        return Ratios(ledger, rows, series, "regeneration")
    length = float(f"{_BATCH_SCALES * max(renewal, gap.spanning_mean):.2g}")
    series = Series(streams, BatchSampler(streams, ledger, rows, length), share=renewal / length / _BATCHES)
    series.probe(origins(model), cycles)
    notice = (
        "Shocks that are not phase-type leave no regeneration point, so the long run comes from batch means "
        f"({streams.engine.name}): each run discards a warm-up of {_WARM_UP * length:g}, then gives {_BATCHES} "
        f"batches of length {length:g}."
    )
    return Ratios(ledger, rows, series, "batch means", [notice])
