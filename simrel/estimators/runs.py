"""One engine's run: the estimators that its rows need, and the paths that each of them gets."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simrel.arrays import Flags, Floats
from simrel.estimators.estimates import ErrorRate, Estimates, Estimator, Unreachable
from simrel.estimators.finite import FiniteTimes
from simrel.estimators.lives import mean_lives
from simrel.estimators.long_run import long_run_averages
from simrel.estimators.rare.choice import split_rows
from simrel.estimators.rare.shares import share_effort
from simrel.kinds.registry import guide_of
from simrel.model.base import Model
from simrel.model.errors import Refusal
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.model.results import Record
from simrel.sampling.engines import Engine
from simrel.sampling.guide import Guide
from simrel.sampling.replications import Replications, View, as_they_are
from simrel.sampling.settings import Settings
from simrel.sampling.streams import Purpose, Streams
from simrel.sampling.workers.pool import Workers
from simrel.statistics.sums import Sums

FEWEST_DEFAULT_PATHS = 30
_COUNTLESS = 1e100  # times the paths; a larger factor would overflow when it is used
_SHORT_PATH_CHARGE = 1.2  # measured: a short path is mostly recording, which takes longer than its count of steps
_TOO_LONG = "paths were cut off: this time is too far for the engine's default effort; set paths to insist"


def _grown(growth: float) -> View:
    """The sums as they would be if the same paths came `growth` times as often."""

    def view(sample: Replications) -> Sums | None:
        return None if sample.sums is None else sample.sums.grown(growth)

    return view


@dataclass(frozen=True)
class Source:
    """Paths whose number can be chosen by itself. A row has the paths of all the sources that serve it."""

    samples: Sequence[Replications]
    serves: Flags  # by row of the run
    is_extra: bool = False  # short paths, which a run with equal numbers does not have

    @property
    def cost(self) -> float:
        """The steps that one more path takes."""
        return _cost(self.samples) * (_SHORT_PATH_CHARGE if self.is_extra else 1)


def _cost(samples: Sequence[Replications]) -> float:
    return sum(sample.cost * sample.share for sample in samples if not sample.cut)


class Run:
    """One engine's estimators for some rows. `steps` is about how many a path takes to the last finite time.

    `row_paths` has the number of paths of each row. They differ only after `draw`.
    """

    def __init__(
        self, model: Model, rows: Sequence[Row], engine: Engine, settings: Settings, error_rate: ErrorRate, steps: float
    ) -> None:
        self.rows, self.engine, self.settings, self.error_rate = rows, engine, settings, error_rate
        self.row_paths = np.zeros(len(rows), np.int64)
        if settings.paths and settings.max_time is None:
            self._require_affordable(settings.paths, steps)
        estimators = self._estimators(replace(model, rebuild=None), steps)  # workers need no file
        owners = {row: estimator for estimator in estimators for row in estimator.rows}  # the last that has it
        self._owners = [owners[row] for row in rows]
        self.estimators = [estimator for estimator in estimators if estimator in self._owners]
        self.most_default_paths = share_effort(self.estimators, len(rows), engine)
        self.replications = [sample for estimator in self.estimators for sample in estimator.replications]
        self.notices = [notice for estimator in self.estimators for notice in estimator.notices]
        self._drawn: dict[Replications, int] = {}  # the paths that `draw` gave to each of the replications
        place = {row: index for index, row in enumerate(row for part in self.estimators for row in part.rows)}
        self._order = np.array([place[row] for row in rows])

    def _estimators(self, model: Model, steps: float) -> list[Estimator]:
        streams = Streams(self.engine, self.settings.seed, (self.settings.stream,))

        def guide(branch: int, rows: Sequence[Row]) -> Guide[Any]:
            return guide_of(model, streams.branch(branch), {row.measure for row in rows})

        estimators: list[Estimator] = []
        finite = [row for row in self.rows if row.t < LONG_RUN]
        too_far: list[Row] = []
        if finite and not self.settings.paths and steps * FEWEST_DEFAULT_PATHS > 2 * self.engine.default_steps:
            pace = steps / max(row.t for row in finite)
            horizon = 2 * self.engine.default_steps / FEWEST_DEFAULT_PATHS / pace
            too_far = [row for row in finite if row.t > horizon]
            estimators.append(Unreachable(too_far, _TOO_LONG))
            finite = [row for row in finite if row.t <= horizon]
            steps = pace * max((row.t for row in finite), default=0)
        if finite:
            estimators.append(FiniteTimes(guide(0, finite), finite, steps))
        lifetimes = [row for row in self.rows if row.t == LONG_RUN and row.measure.form is Form.LIFETIME]
        averages = [row for row in self.rows if row.t == LONG_RUN and row.measure.form is not Form.LIFETIME]
        if averages:
            estimators.append(long_run_averages(guide(1, averages), averages))
        if lifetimes:
            estimators += mean_lives(guide(2, lifetimes), lifetimes)
        plain = [estimator for estimator in estimators if estimator.rows and estimator.rows[0] not in too_far]
        for number, estimator in enumerate(plain):
            estimators += split_rows(partial(guide, 3), estimator, streams.branch(3, number))
        return estimators

    @property
    def paths(self) -> int:
        """The largest number of paths that a row has."""
        return int(self.row_paths.max())

    @property
    def cost(self) -> float:
        """The steps that one more path for every row takes, over all the estimators."""
        return max(1.0, _cost(self.replications))

    def sources(self) -> list[Source]:
        """One for each estimator that can sample, and the short paths, whose pilots this runs."""
        sources = []
        for estimator in self.estimators:
            serves = np.array([owner is estimator for owner in self._owners])
            if _cost(estimator.replications):
                sources.append(Source(estimator.replications, serves))
            if isinstance(estimator, FiniteTimes):
                estimator.prepare_short_paths()
                times = np.array([row.t for row in self.rows])
                for horizon, short in estimator.short_paths.items():
                    sources.append(Source([short], serves & (times <= horizon), is_extra=True))
        return sources

    @property
    def default_paths(self) -> int:
        """The number of paths that the engine's default effort pays for, rounded to two digits."""
        affordable = min(self.engine.default_steps / self.cost, self.most_default_paths) * self.settings.effort
        return max(FEWEST_DEFAULT_PATHS, int(float(f"{affordable:.2g}")))

    def _require_affordable(self, paths: int, cost: float) -> None:
        if paths * cost > self.engine.most_steps:
            raise Refusal(
                f"{paths:,} paths would take about {paths * cost:.0e} steps, past the {self.engine.name} engine's "
                f"limit of {self.engine.most_steps:.0e}; ask for fewer paths or earlier times"
            )

    def restart(self, purpose: Purpose) -> None:
        """Forget all paths, and draw the next ones from the streams of this purpose."""
        self.row_paths[:] = 0
        for sample in self.replications:
            sample.restart(purpose)

    def advance(self, workers: Workers, paths: int, deadline: float = math.inf, *, quietly: bool = False) -> bool:
        """Go on to so many paths for every row; false if the time ran out first. `paths` alone fixes the digits.

        A run without a deadline can go `quietly`, with no report of progress.
        """
        if deadline == math.inf:
            self._require_affordable(paths, self.cost)
            self._extend(workers, paths, goal=None if quietly else paths)
            return True
        # In rounds, each sized to end in time, so that all the estimators stop at the same number.
        more = max(1, int(self.engine.chunk_steps / 4 / self.cost))
        while self.paths < paths:
            began = time.monotonic()
            self._extend(workers, min(paths, self.paths + more), goal=paths, deadline=deadline)
            now = time.monotonic()
            if now > deadline - 0.2 and self.paths < paths:
                return False
            more = max(1, int(more * min(4.0, (deadline - now) / (now - began + 1e-9), 10 / (now - began + 1e-9))))
        return True

    def _extend(self, workers: Workers, paths: int, goal: int | None, deadline: float = math.inf) -> None:
        chunks = ((sample, chunk) for sample in self.replications for chunk in sample.chunks(paths))
        done, began = self.paths * self.cost, time.monotonic()
        for sample, chunk, sums in workers.results(self.engine, (paths - self.paths) * self.cost, chunks):
            sample.absorb(chunk, sums)
            done += chunk.paths * sample.cost
            if self.settings.progress and goal:
                waited = (time.monotonic() - began) / max(deadline - began, 1e-9)
                self.settings.progress(self.engine.name, min(1.0, max(done / (goal * self.cost), waited)))
        self.row_paths[:] = paths

    def draw(self, workers: Workers, plan: Sequence[tuple[Source, int]]) -> None:
        """Finish a run that has no paths yet, with so many from each source. It cannot be advanced afterwards."""
        chunks = ((sample, chunk) for source, n in plan for sample in source.samples for chunk in sample.chunks(n))
        done, steps = 0.0, sum(_cost(source.samples) * n for source, n in plan)
        for sample, chunk, sums in workers.results(self.engine, steps, chunks):
            sample.absorb(chunk, sums)
            done += chunk.paths * sample.cost
            if self.settings.progress:
                self.settings.progress(self.engine.name, min(1.0, done / steps))
        for source, n in plan:
            self.row_paths[source.serves] += n
        unserved = self.row_paths == 0  # they have no estimate, and their reason says why
        self.row_paths[unserved] = self.row_paths[~unserved].min()
        self._drawn = {sample: n for source, n in plan if not source.is_extra for sample in source.samples}

    def estimates(self, view: View = as_they_are) -> Estimates:
        """An entry for each row, in the order of `rows`."""
        return self._estimates(self.error_rate, view)

    def _estimates(self, rate: ErrorRate, view: View) -> Estimates:
        parts = [estimator.estimates(rate, view) for estimator in self.estimators]
        return Estimates.joined(parts)[self._order]

    def earlier(self, paths: int) -> Estimates:
        """The estimates as they stood after so many paths, a power of two. Short paths are left out.

        A row that never had so many paths without them has no estimate.
        """

        def view(sample: Replications) -> Sums | None:
            if self._drawn and self._drawn.get(sample, 0) < paths:
                return None
            return next((sums for done, sums in reversed(sample.history) if done <= sample.paths_for(paths)), None)

        return self.estimates(view)

    def paths_needed(self, allowed: Floats) -> Floats:
        """For each row, about how many paths would bring its half-width down to `allowed`; nan without bounds.

        The number for a row that is too wide can be given to all rows: those that are narrow enough then stay so.
        """
        needed = self.growth_needed(allowed, steered=False) * self.row_paths  # a given number has no steering sample
        narrow = self.estimates().half_width <= allowed
        least = np.maximum(self.row_paths, np.nanmax(needed[narrow], initial=0))
        return np.where(narrow, self.row_paths, np.maximum(needed, least))

    def growth_needed(self, allowed: Floats, *, steered: bool) -> Floats:
        """For each row, the factor on its paths that would bring its half-width to about `allowed`, up or down."""
        growths, rate = np.array([1.0, 8, 64, 4096]), self.error_rate._replace(steered=steered)
        widths = np.array([self._estimates(rate, _grown(growth)).half_width for growth in growths])
        with np.errstate(all="ignore"):
            excess = np.log(widths / allowed)
            needed = growths[-1] * np.exp(2 * excess[-1])  # by then the width falls as the square root
            for k in reversed(range(len(growths) - 1)):
                between = growths[k] * (growths[k + 1] / growths[k]) ** (excess[k] / (excess[k] - excess[k + 1]))
                needed = np.where(excess[k + 1] <= 0, np.where(np.isfinite(between), between, growths[k + 1]), needed)
            needed[needed > _COUNTLESS] = np.inf
            # With fewer paths a half-width grows as 1 / sqrt(paths), and at worst as 1 / paths.
            return np.asarray(np.where(widths[0] <= allowed, np.nan_to_num(widths[0] / allowed), needed))

    def records(self, found: Estimates) -> list[Record]:
        """The estimates as rows of a result, with None in place of nan."""

        def number(value: float) -> float | None:
            return None if math.isnan(value) else float(value)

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
