"""Where chunks run: here, on threads, on processes, on a Dask cluster, or on the caller's executor."""

import signal
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from simrel.estimation.engines import Engine
from simrel.estimation.series import Chunk, run_chunk
from simrel.estimation.settings import Settings
from simrel.estimation.sums import Sums
from simrel.model.errors import InputError, Refusal

_Owner = TypeVar("_Owner")
_CONNECT_SECONDS = 10
_WORTH_STARTING = {True: 0.5, False: 6}  # chunks' worth of steps, for threads and for processes


class Workers(ExitStack):
    """Starts nothing until a job is large enough to gain by it, and leaves nothing running."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.local: dict[bool, Executor] = {}
        self.shared, self.width = settings.executor, settings.workers or (16 if settings.executor else settings.cores)

    def __enter__(self) -> "Workers":
        if self.settings.scheduler:
            self._connect(self.settings.scheduler)
        return self

    def results(
        self, engine: Engine, steps: float, chunks: Iterable[tuple[_Owner, Chunk]]
    ) -> Iterator[tuple[_Owner, Chunk, Sums | None]]:
        """In the order given. Only a few chunks are under way at a time, so memory does not grow with the paths."""
        executor = self.shared or self._local(engine, steps)
        if executor is None:
            yield from ((owner, chunk, run_chunk(chunk)) for owner, chunk in chunks)
            return
        waiting: deque[tuple[_Owner, Chunk, Future[Sums | None]]] = deque()
        try:
            for owner, chunk in chunks:
                waiting.append((owner, chunk, executor.submit(run_chunk, chunk)))
                if len(waiting) > 4 * self.width:
                    yield *waiting[0][:2], waiting.popleft()[2].result()
            while waiting:
                yield *waiting[0][:2], waiting.popleft()[2].result()
        except BrokenExecutor:
            raise Refusal("a worker process died, perhaps for lack of memory; try fewer workers") from None
        finally:
            if self.shared or engine.threads:  # processes are killed instead
                for *_, future in waiting:
                    future.cancel()

    def _local(self, engine: Engine, steps: float) -> Executor | None:
        if engine.threads not in self.local:
            if self.width == 1 or steps < _WORTH_STARTING[engine.threads] * engine.chunk_steps:
                return None
            self.local[engine.threads] = self._threads() if engine.threads else self._processes()
        return self.local[engine.threads]

    def _threads(self) -> Executor:
        pool = ThreadPoolExecutor(self.width)
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _processes(self) -> Executor:
        # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the caller's script.
        from loky import ProcessPoolExecutor

        pool: Executor = ProcessPoolExecutor(
            self.width,
            timeout=30,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),  # Ctrl-C is the parent's to handle
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        self.push(lambda failure, *_: pool.shutdown(kill_workers=failure is not None))  # type: ignore[call-arg]
        return pool

    def _connect(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask; install the extra, as in: pip install '.[dask]'") from None
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: {error}; start one with `dask scheduler`"
            ) from None
        self.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            self.close()
            raise InputError(
                f"the scheduler at {address} has no workers; start one with `dask worker {address}`"
            ) from None
        self.shared, self.width = client.get_executor(pure=False), sum(client.nthreads().values())
