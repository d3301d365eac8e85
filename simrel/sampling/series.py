"""Independent paths, cycles or runs: their pilot, their probes, and their chunks with a stream each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from simrel.sampling.contract import States
from simrel.sampling.streams import Purpose, Streams
from simrel.statistics.sums import Moments, Pivot, Sample, Sums

_BLOCK_NUMBERS = 200_000  # held at a time, so that they stay in the processor's cache
_KEPT_NUMBERS = 6_000_000  # of a pilot or of probes, whose values are kept: 48 MB
_FIRST_CHUNK = 64
_FEWEST_SHARED = 16  # of a series that has only a share of the paths, so that it can have intervals
_PROBES_PER_START, _FEWEST_PROBES = 4, 64
_OVERRUN = 10  # times the steps that the pilot promised, which a chunk may take beside its allowance


class Sampler(Protocol):
    """Turns an engine's paths into values. It is sent to the workers."""

    numbers: int  # that a path takes to record

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """So many observations in at most `budget` steps. With `starts` they are probes, in turn from each."""
        ...


class Chunk(NamedTuple):
    """A piece of work that gives the same sums on any worker."""

    sampler: Sampler
    pivot: Pivot
    unit: float
    rng: np.random.Generator
    paths: int
    budget: int
    block: int  # the paths that are drawn at a time


def run_chunk(chunk: Chunk) -> Sums | None:
    """None if the steps ran out."""
    total, budget = None, chunk.budget
    for first in range(0, chunk.paths, chunk.block):
        sample = chunk.sampler.draw(chunk.rng, min(chunk.block, chunk.paths - first), budget)
        if sample.cut:
            return None
        budget -= sample.steps
        with np.errstate(over="ignore", invalid="ignore"):  # a sum that is not finite gets no bounds later
            sums = Sums.of(sample, chunk.pivot, chunk.unit)
            total = total + sums if total else sums
    return total


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """The independent observations of one sampler, and what its pilot and its probes showed. `pilot` makes one."""

    sampler: Sampler
    streams: Streams
    pilot: Sample
    pivot: Pivot
    unit: float  # a typical length of an observation
    allowance: float  # the steps that one observation may take
    share: float  # its observations for each path of its estimator
    batch: int  # so many are drawn at a time, at least
    probes: Sample | None = None

    @property
    def steps(self) -> float:
        """The engine's steps in one observation."""
        return max(self.pilot.steps / self.pilot.values.shape[1], 1.0)

    @property
    def cost(self) -> float:
        """Those, with the setting up and the recording."""
        engine = self.streams.engine
        return self.steps + engine.steps_per_path + engine.steps_per_number * self.sampler.numbers

    @property
    def has_cut_probes(self) -> bool:
        """Whether a probe did not end, so that an unseen observation could have any size."""
        return self.probes is not None and self.probes.cut

    def count(self, paths: float) -> float:
        """How many of these observations belong to so many paths of the estimator."""
        return max(min(paths, _FEWEST_SHARED), math.ceil(paths * self.share))

    def pilot_sums(self) -> Sums:
        with np.errstate(over="ignore", invalid="ignore"):
            return Sums.of(self.pilot, self.pivot, self.unit)

    def with_probes(self, starts: States, sampler: Sampler | None = None) -> "Series":
        """Run a few paths from each start state, as far as the engine's steps for probes allow."""
        if not len(starts):
            return self
        engine, sampler = self.streams.engine, sampler or self.sampler
        affordable = min(engine.probe_steps / (self.cost * self.share), _KEPT_NUMBERS / sampler.numbers)
        paths = int(max(_PROBES_PER_START, min(affordable, max(_FEWEST_PROBES, _PROBES_PER_START * len(starts)))))
        budget = int(max(2 * engine.probe_steps, 2 * self.allowance, 4 * paths * self.steps * self.share))
        return replace(self, probes=sampler.draw(self.streams.rng(Purpose.PROBE), paths, budget, starts))

    def probes_beside(self, sample: Moments) -> Sample | None:
        """The probes, each shrunk to what so many paths can have missed if its start is far too unlikely for them."""
        probes = self.probes
        if probes is None or probes.chances is None:
            return probes
        shares = np.minimum(probes.chances, 1 / sample.count) * sample.count
        lengths = shares if probes.lengths is None else probes.lengths * shares
        return probes._replace(values=probes.values * shares, lengths=lengths)

    def chunks(self, paths: int, purpose: Purpose) -> Iterator[Chunk]:
        """A sample for so many paths. Samples of different sizes have different streams, and are independent.

        Chunks double up to a size that the pilot sets, so that the sums so far show how an estimate converges.
        """
        streams, count = self.streams.branch(paths), int(self.count(paths))
        largest = 2 ** max(0, round(math.log2(streams.engine.chunk_steps / self.cost)))
        block, index, done = max(self.batch, _BLOCK_NUMBERS // self.sampler.numbers), 0, 0
        while done < count:
            size = min(max(self.batch, min(largest, max(_FIRST_CHUNK, done))), count - done)
            budget = int(_OVERRUN * (self.allowance + size * self.steps))
            yield Chunk(self.sampler, self.pivot, self.unit, streams.rng(purpose, index), size, budget, block)
            index, done = index + 1, done + size


def pilot(sampler: Sampler, streams: Streams, allowance: float, *, share: float = 1.0, batch: int = 1) -> Series | None:
    """Draw a few observations, which give the cost and the scale of the others. None if they were cut off."""
    rng, most = streams.rng(Purpose.PILOT), min(streams.engine.pilot_paths, max(4, _KEPT_NUMBERS // sampler.numbers))
    samples, paths = [sampler.draw(rng, batch, int(allowance))], batch
    # The next draw takes about as many steps as all so far, and should stay well within the allowance.
    while paths < most and not samples[-1].cut and sum(sample.steps for sample in samples) < allowance / 8:
        samples.append(sampler.draw(rng, paths, int(allowance)))
        paths *= 2
    if samples[-1].cut:
        return None
    lengths = [sample.lengths for sample in samples if sample.lengths is not None]
    values, steps = np.hstack([sample.values for sample in samples]), sum(sample.steps for sample in samples)
    drawn = Sample(values, np.concatenate(lengths) if lengths else None, steps, cut=False)
    return Series(
        sampler=sampler,
        streams=streams,
        pilot=drawn,
        pivot=Pivot.of(drawn),
        unit=1.0 if drawn.lengths is None else float(drawn.lengths.max()) or 1.0,
        allowance=allowance,
        share=share,
        batch=batch,
    )
