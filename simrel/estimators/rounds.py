"""A round draws a fresh sample for each of some estimators, of a size that is fixed before it begins."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from simrel.estimators.estimates import ErrorRate, Estimates, Estimator
from simrel.sampling.engines import Engine
from simrel.sampling.series import Chunk, Series
from simrel.sampling.streams import Purpose
from simrel.sampling.workers.pool import Workers
from simrel.statistics.sums import Sums

_HISTORY_COLUMNS = 5000  # with more, the earlier sums would take tens of megabytes


@dataclass
class _Tally:
    """The sums of one series so far. They are None before the first chunk, and once one was cut off."""

    sums: Sums | None = None
    is_cut: bool = False
    history: list[Sums] = field(default_factory=list)  # at each doubling

    def add(self, sums: Sums | None) -> None:
        if sums is None or self.is_cut:
            self.sums, self.is_cut = None, True
            return
        with np.errstate(over="ignore", invalid="ignore"):
            self.sums = self.sums + sums if self.sums else sums
        if int(self.sums.count).bit_count() == 1 and sums.totals.size <= _HISTORY_COLUMNS:
            self.history.append(self.sums)


@dataclass(frozen=True)
class Drawn:
    """A sample for one estimator: the sums of each of its series, or None for one that was cut off."""

    estimator: Estimator
    paths: int
    sums: Sequence[Sums | None]
    histories: Sequence[Sequence[Sums]] = ()

    @classmethod
    def in_pilot(cls, estimator: Estimator) -> "Drawn":
        """The few observations with which its series began."""
        sums = [series.pilot_sums() for series in estimator.series]
        paths = [own.count / series.share for own, series in zip(sums, estimator.series, strict=True)]
        return cls(estimator, int(min(paths, default=0)), sums)

    def estimates(self, rate: ErrorRate) -> Estimates:
        """An entry for each of the estimator's rows."""
        pairs = zip(self.sums, self.estimator.series, strict=True)
        with np.errstate(all="ignore"):
            samples = [sums.moments(series.pivot) if sums else None for sums, series in pairs]
        return self.estimator.intervals(samples, rate)

    def forecast(self, paths: float, rate: ErrorRate) -> Estimates:
        """As they would be from so many paths of the same sort."""
        pairs = zip(self.sums, self.estimator.series, strict=True)
        grown = [sums.grown(series.count(paths) / sums.count) if sums else None for sums, series in pairs]
        return Drawn(self.estimator, int(paths), grown).estimates(rate._replace(forecast=True))

    def earlier(self, paths: int) -> "Drawn":
        """The sample as it stood when it had at most so many paths."""
        pairs = zip(self.histories, self.estimator.series, strict=True)
        sums = [next((s for s in reversed(past) if s.count <= series.count(paths)), None) for past, series in pairs]
        return Drawn(self.estimator, paths, sums)


Samples = Mapping[Estimator, Drawn]
Sizes = Mapping[Estimator, int]  # in paths


def steps_of(sizes: Sizes) -> float:
    """What a round of these sizes costs."""
    return sum(series.count(paths) * series.cost for estimator, paths in sizes.items() for series in estimator.series)


@dataclass(frozen=True)
class Round:
    """Chunks that are under way. `begin` makes one."""

    sizes: Sizes
    tallies: Mapping[Series, _Tally]
    results: Generator[tuple[Series, Chunk, Sums | None], None, None]

    def finish(self, report: Callable[[float], None], deadline: float = math.inf) -> Samples | None:
        """Wait for the chunks, and report the fraction that is done. None if the deadline passes first.

        They are added in their order, so that the digits do not depend on which finished first.
        """
        done, steps, late = 0.0, steps_of(self.sizes), False
        with closing(self.results) as results:
            for series, chunk, sums in results:
                if late:
                    return None
                self.tallies[series].add(sums)
                done, late = done + chunk.paths * series.cost, time.monotonic() > deadline
                report(min(1.0, done / steps))
        return {estimator: self._drawn(estimator, paths) for estimator, paths in self.sizes.items()}

    def _drawn(self, estimator: Estimator, paths: int) -> Drawn:
        tallies = [self.tallies[series] for series in estimator.series]
        return Drawn(estimator, paths, [tally.sums for tally in tallies], [tally.history for tally in tallies])


def begin(workers: Workers, engine: Engine, sizes: Sizes, purpose: Purpose = Purpose.MAIN) -> Round:
    """Hand the first chunks to the workers, who go on with them while the caller does something else."""
    tallies = {series: _Tally() for estimator in sizes for series in estimator.series}

    def is_wanted(series: Series) -> bool:
        return not tallies[series].is_cut

    def chunks() -> Iterator[tuple[Series, Chunk]]:
        for estimator, paths in sizes.items():
            for series in estimator.series:
                for chunk in series.chunks(paths, purpose):
                    if not is_wanted(series):
                        break
                    yield series, chunk

    return Round(sizes, tallies, workers.results(engine, steps_of(sizes), chunks(), is_wanted))
