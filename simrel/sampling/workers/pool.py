"""Where chunks run: here, on threads, on processes, on a Dask cluster, or on the caller's executor."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from typing import Any, TypeVar

from simrel.sampling.engines import Engine
from simrel.sampling.series import Chunk, run_chunk
from simrel.sampling.settings import Settings
from simrel.sampling.workers.cluster import Cluster
from simrel.sampling.workers.failures import WorkerFailure
from simrel.statistics.sums import Sums

_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")
_WORTH_STARTING = {True: 0.5, False: 2.5}  # chunks' worth of steps, for threads and for a process
_CHUNKS_PER_PROCESS = 12  # a further one starts only for so many, since its imports take as long as three
_FEWEST_UNDER_WAY = 64  # chunks: a whole default run of SimPy, which goes on while the caller is busy


class _Pool:
    """Chunks on an executor. If that breaks, the WorkerFailure begins with `complaint`."""

    def __init__(self, executor: Executor, complaint: str) -> None:
        self.executor, self.complaint = executor, complaint

    def submit(self, chunk: Chunk) -> Future[Sums | None]:
        try:
            return self.executor.submit(run_chunk, chunk)
        except Exception as error:  # the chunk's own errors come with its result
            raise self._failure(error) from error

    def result(self, future: Future[Sums | None]) -> Sums | None:
        try:
            return future.result()
        except (BrokenExecutor, CancelledError, OSError, EOFError, ImportError) as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> WorkerFailure:
        cause = str(error).partition("\n")[0] or type(error).__name__
        return WorkerFailure(f"{self.complaint} ({cause})")


class Workers(ExitStack):
    """Starts nothing until a job is large enough to gain by it, and leaves nothing running."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.local: dict[bool, tuple[_Pool, int]] = {}  # with its number of workers
        self.shared: _Pool | Cluster | None = None
        self.failure: WorkerFailure | None = None
        self.width = settings.workers or (16 if settings.executor else settings.cores)
        if settings.executor:
            self.shared = _Pool(settings.executor, "the executor stopped working")

    def __enter__(self) -> "Workers":
        self.push(self._raise_failure)
        if self.settings.scheduler:
            cluster = Cluster(self.settings.scheduler)
            self.callback(cluster.close)
            self.shared, self.width = cluster, cluster.threads
        return self

    def results(
        self, engine: Engine, steps: float, chunks: Iterator[tuple[_Owner, Chunk]], is_wanted: Callable[[_Owner], bool]
    ) -> Generator[tuple[_Owner, Chunk, Sums | None], None, None]:
        """In the order given, but without the chunks of an owner that is no longer wanted. The first begin at once.

        Only so many are under way at a time, so memory does not grow with the paths.
        """
        if self.failure:
            raise self.failure
        if (pool := self.shared or self._local(engine, steps)) is None:
            return ((owner, chunk, run_chunk(chunk)) for owner, chunk in chunks)
        started: Iterator[tuple[_Owner, Chunk, Future[Any]]] = (
            (owner, chunk, self._guarded(pool.submit, chunk)) for owner, chunk in chunks
        )
        waiting = deque(islice(started, max(4 * self.width, 0 if engine.is_compiled else _FEWEST_UNDER_WAY)))

        def drop(future: Future[Any]) -> None:
            # Processes are killed instead, and a cluster drops the chunks when its connection closes.
            if isinstance(pool, _Pool) and (self.shared or engine.is_compiled):
                future.cancel()

        def in_order() -> Generator[tuple[_Owner, Chunk, Sums | None], None, None]:
            try:
                while waiting:
                    owner, chunk, future = waiting.popleft()
                    if is_wanted(owner):
                        yield owner, chunk, self._guarded(pool.result, future)
                    else:
                        drop(future)
                    waiting.extend(islice(started, 1))
            finally:
                for *_, future in waiting:
                    drop(future)

        return in_order()

    def _guarded(self, call: Callable[[Any], _Result], argument: Any) -> _Result:
        try:
            return call(argument)
        except WorkerFailure as failure:
            self.failure = failure
            raise

    def _raise_failure(self, raised: type[BaseException] | None, *_: object) -> None:
        """A caller may go on after the refusal of one model, but must not end as if the workers had been sound."""
        if self.failure and not raised:
            raise self.failure

    def _local(self, engine: Engine, steps: float) -> _Pool | None:
        chunks = steps / engine.chunk_steps
        pool, width = self.local.get(engine.is_compiled, (None, 0))
        wanted = self.width if engine.is_compiled else min(self.width, math.ceil(chunks / _CHUNKS_PER_PROCESS))
        if wanted > width and self.width > 1 and chunks >= _WORTH_STARTING[engine.is_compiled]:
            executor = self._threads() if engine.is_compiled else self._processes(wanted)
            pool = _Pool(executor, "a worker died, perhaps for lack of memory; try fewer workers")
            self.local[engine.is_compiled] = pool, wanted
        return pool

    def _threads(self) -> Executor:
        pool = ThreadPoolExecutor(self.width)
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _processes(self, width: int) -> Executor:
        # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the caller's script.
        from loky import ProcessPoolExecutor

        from simrel.sampling.workers import watchdog

        pool: Executor = ProcessPoolExecutor(
            width,
            timeout=30,
            initializer=watchdog.follow,
            initargs=(os.getpid(),),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        self.callback(pool.shutdown, kill_workers=True)  # type: ignore[call-arg]  # what they still have is unwanted
        return pool
