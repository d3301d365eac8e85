"""Rows at finite times, from independent paths."""

from collections.abc import Sequence

import numpy as np

from simrel.estimation.estimates import Estimates, Estimator, Level, Method, scored
from simrel.estimation.intervals import betting, clopper_pearson
from simrel.estimation.ledger import Ledger, account_name
from simrel.estimation.origins import origins
from simrel.estimation.series import Series, Streams, View
from simrel.estimation.sums import Sample
from simrel.model.arrays import Floats, Ints
from simrel.model.base import Model
from simrel.model.measures import DOWNTIME, Form, Measure, Row
from simrel.records import TIE, Watch

YES_NO = Method("Clopper-Pearson", "exact")
BETTING = Method("betting", "exact")
SCORE = Method("skewed score", "asymptotic")
_TOTALS = (Form.TIME, Form.COUNT, Form.REWARD)
_PLENTY = 30  # the sample's variance is that of so many jumps to the far end of the range, so one more changes little

_Key = tuple[Form, str]


def _key(measure: Measure) -> _Key:
    return Form.TIME if measure.form in _TOTALS else measure.form, account_name(measure)


class PathSampler:
    """A column for each key at each time."""

    def __init__(self, streams: Streams, ledger: Ledger, keys: list[_Key], times: Floats) -> None:
        self.times, self.layout = times, ledger.layout
        self.simulator = streams.engine.simulator(ledger.model, Watch(times=times, cells=ledger.cells))
        names = {form: [name for kind, name in keys if kind is form] for form in Form}
        self.shares, self.totals = ledger.matrix(names[Form.SHARE]), ledger.matrix(names[Form.TIME])
        self.events = [ledger.events.index(name.removeprefix("event ")) for name in names[Form.RATE]]
        self.survivals, self.lifetimes = (
            [int(name == DOWNTIME) for name in names[f]] for f in (Form.SURVIVAL, Form.LIFETIME)
        )
        self.numbers = times.size * (len(keys) + self.layout.size + self.layout.events)

    def draw(self, rng: np.random.Generator, paths: int, budget: int, origins: Ints | None = None) -> Sample:
        records = self.simulator.run(rng, paths, budget, origins)
        times, ended = self.times[:, None], records.ended[:, None, :]
        occupied = np.zeros((self.layout.size, records.cell.size))
        occupied[records.cell.ravel(), np.arange(records.cell.size)] = 1
        parts = (  # in the order of Form
            self.shares @ occupied,
            self.totals @ records.totals.reshape(self.layout.size, -1),
            records.rates[self.events],
            ended[self.survivals] > times + TIE * np.minimum(times, 1e6),
            np.minimum(ended[self.lifetimes], times),
        )
        values = np.concatenate([part.reshape(-1, paths) for part in parts], dtype=float)
        return Sample(values, None, records.steps, records.cut_at is not None)


class FiniteTimes(Estimator):
    def __init__(self, streams: Streams, model: Model, rows: Sequence[Row], steps: float) -> None:
        self.rows = rows
        ledger = Ledger(model, {row.measure for row in rows})
        keys = sorted(dict.fromkeys(_key(row.measure) for row in rows), key=lambda key: key[0].value)
        times = sorted({row.t for row in rows})
        self.paths = Series(streams, PathSampler(streams, ledger, keys, np.array(times)), steps=steps)
        self.paths.probe(origins(model))
        self.series = [self.paths]

        # What is known beforehand of each column: its range, or else the size of one event.
        known = [self._known(ledger, key, t) for key in keys for t in times]
        self.yes_no = np.array([support is None for support, _ in known])
        self.support = np.array([support or (0.0, 1.0) for support, _ in known]).T
        self.jumps = np.array([jump for _, jump in known])
        self.bounded = np.isfinite(self.support[1]) & ~self.yes_no
        self.counts = np.repeat([form is Form.TIME and name.startswith("event ") for form, name in keys], len(times))

        key_at, time_at = ({item: index for index, item in enumerate(items)} for items in (keys, times))
        self.columns = np.array([key_at[_key(measure)] * len(times) + time_at[t] for measure, t in rows])
        self.offsets = np.array([ledger.accounts[m.subject].initial if m.form is Form.REWARD else 0 for m, _ in rows])
        self.divisors = np.array([t if measure.per_time else 1.0 for measure, t in rows])

    @staticmethod
    def _known(ledger: Ledger, key: _Key, t: float) -> tuple[tuple[float, float] | None, float]:
        form, name = key
        if form in (Form.SHARE, Form.SURVIVAL) or (form is Form.RATE and ledger.model.discrete):
            return None, 0.0
        if form is Form.RATE:
            return (0.0, ledger.top_intensity(name.removeprefix("event "), t) * (1 + 1e-12) or 1.0), 0.0
        if form is Form.LIFETIME or t == 0:
            return (0.0, t), 0.0
        account = ledger.accounts[name]
        if account.pace:
            return (account.pace[0] * t, account.pace[1] * t), 0.0
        return (0.0 if name.startswith("event ") else -np.inf, np.inf), account.jump

    def estimates(self, level: Level, view: View) -> Estimates:
        moments, alpha = self.paths.moments(view), level.alpha
        found = scored(self.paths, moments, self.jumps, alpha, SCORE)
        if moments is not None:
            successes = np.rint(moments.estimate[self.yes_no] * moments.count)
            found.bound(self.yes_no, clopper_pearson(successes, moments.count, alpha), YES_NO)

            # A count that was never seen: a path has any with a small exact chance, and then has at most a few.
            unseen = self.counts & ~self.bounded & (moments.estimate == 0) & (found.reason == "")
            if self.paths.probes and unseen.any():
                chance = clopper_pearson(np.zeros(unseen.sum()), moments.count, alpha)
                most = self.paths.probes.values[unseen].max(axis=1, initial=1)
                found.bound(unseen, (chance[0], chance[1] * most), Method("zero events", "asymptotic"))

            reach = np.abs(self.support - moments.estimate).max(axis=0)
            plenty = (np.sqrt(moments.squares / _PLENTY) * moments.scale > reach) & (found.reason == "")
            exact = self.bounded & (level.rigorous | ~plenty)
            pivot, (floor, ceiling) = self.paths.pivot, self.support[:, exact]
            guess = pivot.centre[exact], pivot.variance[exact]
            found.bound(exact, betting(moments[exact], (floor, ceiling), guess, alpha), BETTING)
            found.clip(*self.support)
        found = found[self.columns]
        found.rescale(self.offsets, self.divisors)
        return found
