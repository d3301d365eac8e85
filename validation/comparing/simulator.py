"""Runs the user's own simulator, with a stream of random numbers for each replication, and compares what it gives."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from functools import partial
from pickle import PicklingError
from typing import Any

import numpy as np

from simrel.model.base import Model
from simrel.model.errors import InputError, quoted
from simrel.model.rows import require_model
from simrel.sampling.progress import Progress
from simrel.sampling.settings import Settings, whole
from validation.comparing.sample_tables import measure_columns, table_of
from validation.comparing.samples import Criteria, SampleComparison, compare_table

Replication = dict[str, Any]
Simulator = Callable[[np.random.Generator], Mapping[str, Any]]

_ORIGIN = "your simulator"
_MOST_PATHS = 10**7  # every replication is kept in memory
_FIRST_PATHS = 10  # run here, to find a mistake early and to time the rest
_WORTH_STARTING = 5.0  # seconds of work, below which starting processes gains little
_CHUNKS_PER_WORKER = 20
_NOT_REPEATABLE = (
    "Your simulator does not take all its random numbers from rng, or it keeps something between replications. "
    "So the seed does not fix the result, and it ran in one process, since workers could repeat each other's numbers."
)


def compare_simulator(
    model: Model,
    simulator: Simulator,
    *,
    paths: int = 1000,
    seed: int = 0,
    confidence: float = 0.99,
    tolerance: float | str = 0.05,
    absolute: float = 0.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> SampleComparison:
    """Call `simulator(rng)` for each replication, and compare the dicts that it returns with the exact values.

    The result does not depend on `workers`. An exception in the simulator becomes the cause of an InputError that
    names the replication.
    """
    require_model(model)
    if not callable(simulator):
        raise InputError(f"simulator is {quoted(simulator)}; give a function that takes rng and returns a dict")
    criteria = Criteria.checked(confidence, tolerance, absolute)
    settings = Settings(seed=seed, workers=workers)
    run = _Run(model, simulator, whole("paths", paths, 1, _MOST_PATHS), settings)
    replications = []
    for replication in run.replications():
        replications.append(replication)
        if progress and (len(replications) % max(run.paths // 100, 1) == 0 or len(replications) == run.paths):
            progress(_ORIGIN, len(replications) / run.paths)
    table = table_of(model, replications)._replace(origin=_ORIGIN, notices=run.notices)
    return compare_table(model, table, criteria, settings.seed)


def _stream(seed: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def _replicate(simulator: Simulator, seed: int, index: int, rng: np.random.Generator | None = None) -> Replication:
    try:
        row = simulator(rng or _stream(seed, index))
    except Exception as error:
        raise InputError(
            f"{_ORIGIN} failed in replication {index + 1}: {type(error).__name__}: {error}\nTo repeat it, call it with "
            f"numpy.random.default_rng(numpy.random.SeedSequence({seed}, spawn_key=({index},)))"
        ) from error
    if not isinstance(row, Mapping):
        raise InputError(
            f'{_ORIGIN} returned {quoted(row)} in replication {index + 1}; return a dict such as {{"mttf": 12.5}}'
        )
    return dict(row)  # a copy, since the simulator may fill the same dict again


class _Run:
    """The replications of one simulator and seed."""

    def __init__(self, model: Model, simulator: Simulator, paths: int, settings: Settings) -> None:
        self.model, self.paths, self.settings = model, paths, settings
        self.replicate = partial(_replicate, simulator, settings.seed)
        self.notices: list[str] = []

    def replications(self) -> Iterator[Replication]:
        """In order, wherever they ran."""
        streams = [_stream(self.settings.seed, index) for index in range(min(_FIRST_PATHS, self.paths))]
        started = time.monotonic()
        first = [self.replicate(index, rng) for index, rng in enumerate(streams)]
        seconds_each = (time.monotonic() - started) / len(first)
        yield from first
        rest = range(len(first), self.paths)
        is_long = seconds_each * len(rest) > _WORTH_STARTING
        if not self._is_repeatable(first, streams):
            self.notices.append(_NOT_REPEATABLE)
        elif rest and self.settings.cores > 1 and (self.settings.workers or is_long):
            yield from self._on_workers(rest)
            return
        yield from map(self.replicate, rest)

    def _is_repeatable(self, first: list[Replication], streams: list[np.random.Generator]) -> bool:
        """Whether the first replications drew from their streams, and give the same values when they run again."""
        again = [self.replicate(index) for index in range(len(first))]
        before, after = (
            [
                column.values
                for column in measure_columns(self.model, table_of(self.model, rows)._replace(origin=_ORIGIN))[0]
            ]
            for rows in (first, again)
        )
        drew = any(_was_used(rng, _stream(self.settings.seed, index)) for index, rng in enumerate(streams))
        return drew and np.array_equal(before, after, equal_nan=True)

    def _on_workers(self, indices: range) -> Iterator[Replication]:
        # Unlike multiprocessing, loky can send a lambda or a notebook's function.
        from loky import ProcessPoolExecutor

        from simrel.sampling.workers import watchdog

        cores, done = self.settings.cores, 0
        pool = ProcessPoolExecutor(cores, initializer=watchdog.follow, initargs=(os.getpid(),))
        try:
            for row in pool.map(self.replicate, indices, chunksize=len(indices) // (cores * _CHUNKS_PER_WORKER) + 1):
                done += 1
                yield row
        except (PicklingError, BrokenExecutor):
            self.notices.append("Your simulator could not run on workers, so it ran in one process.")
        finally:
            pool.shutdown(kill_workers=done < len(indices))
        yield from map(self.replicate, indices[done:])


def _was_used(rng: np.random.Generator, fresh: np.random.Generator) -> bool:
    """Whether numbers were drawn from it, or other generators were spawned."""
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return bool(spawned) or rng.bit_generator.state != fresh.bit_generator.state
