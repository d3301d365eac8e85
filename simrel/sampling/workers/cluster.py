"""Chunks on a Dask cluster. Dask waits for ever for a worker, so the cluster is watched while a chunk is awaited."""

import asyncio
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from typing import Any

from simrel.model.errors import InputError
from simrel.sampling.series import Chunk, run_chunk
from simrel.sampling.workers.failures import WorkerFailure
from simrel.sampling.workers.release import release, run_checked
from simrel.statistics.sums import Sums

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 20  # for the scheduler to answer
_SILENT_SECONDS = 30  # for some worker to be heard from: enough for Dask to restart one
_LOOK_SECONDS = 1.0
_CLOSE_SECONDS = 2.0


class Cluster:
    """A connection to a scheduler whose workers have this release. Any failure of the cluster is a SimrelError."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.client = _connect(address)
        try:
            self.threads = sum(worker["nthreads"] for worker in self._first_workers().values())
            self._check_releases()
        except BaseException:
            self.close()
            raise

    def submit(self, chunk: Chunk) -> Future[bytes]:
        """Start a chunk. Each checks its worker's release, since a worker may join at any time."""
        task = _task(_Call(run_chunk, chunk))
        try:
            # Not by Dask's own executor, which fails if a worker is lost just as its result is fetched.
            remote = self.client.submit(pickle.loads, task, pure=False)
            return asyncio.run_coroutine_threadsafe(_fetch(remote), self.client.loop.asyncio_loop)
        except Exception:
            self._workers()  # refuses if the scheduler is the cause
            raise

    def result(self, future: Future[bytes]) -> Sums | None:
        """Wait for a chunk, for as long as the scheduler and some worker are alive."""
        from distributed import KilledWorker

        self._watch(future)
        try:
            sums: Sums | None = pickle.loads(future.result())
        except (CancelledError, OSError) as error:
            self._workers()
            raise WorkerFailure(f"the Dask scheduler at {self.address} dropped the run: {error}") from None
        except KilledWorker:
            raise WorkerFailure("several Dask workers died on the same chunk, perhaps for lack of memory") from None
        except ImportError as error:
            raise _cannot_import("a Dask worker", error) from None
        return sums

    def close(self) -> None:
        """Disconnect, which also drops the chunks that are under way."""
        log = logging.getLogger("distributed.client")
        level = log.level
        log.setLevel(logging.CRITICAL)  # Dask logs a traceback when it is stopped from reconnecting
        try:
            with suppress(OSError):  # a lost scheduler does not answer
                self.client.close(timeout=_CLOSE_SECONDS)
        finally:
            log.setLevel(level)

    def _watch(self, future: Future[bytes]) -> None:
        heartbeats: set[float] = set()
        heard = time.monotonic()
        while not (wait([future], _LOOK_SECONDS).done or future.cancelled()):
            latest = {worker["last_seen"] for worker in self._workers().values()}
            if latest - heartbeats:
                heartbeats, heard = latest, time.monotonic()
            elif time.monotonic() - heard > _SILENT_SECONDS:
                raise WorkerFailure(
                    f"the Dask scheduler at {self.address} lost its last worker, and none came within "
                    f"{_SILENT_SECONDS:g} s; the workers' logs may say why"
                )

    def _workers(self) -> dict[str, dict[str, Any]]:
        """What the scheduler knows of each worker."""
        scheduler = self.client.scheduler
        if scheduler is not None and self.client.status == "running":
            with suppress(OSError, RuntimeError, CancelledError):
                return dict(self.client.sync(scheduler.identity, callback_timeout=_ANSWER_SECONDS)["workers"])
        raise WorkerFailure(f"the connection to the Dask scheduler at {self.address} was lost; see that it still runs")

    def _first_workers(self) -> dict[str, dict[str, Any]]:
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not (workers := self._workers()):
            if time.monotonic() > deadline:
                raise InputError(
                    f"the scheduler at {self.address} has no workers; start one with `dask worker {self.address}`"
                )
            time.sleep(0.1)
        return workers

    def _check_releases(self) -> None:
        async def ask_all() -> Any:
            return await self.client.run(pickle.loads, _task(None), on_error="return")

        try:
            answers = self.client.sync(ask_all, callback_timeout=_CONNECT_SECONDS)
        except OSError:  # a worker that does not answer is checked with its first chunk
            return
        for worker, answer in answers.items():
            if isinstance(answer, WorkerFailure):
                raise answer
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                raise _cannot_import(f"the Dask worker at {worker}", answer)


class _Call:
    """Unpickling it calls the function."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _task(job: _Call | None) -> bytes:
    """Bytes on which `pickle.loads` checks the release and then does the job.

    Dask thus sees nothing of simrel. If it did, a worker or scheduler that cannot import simrel would fail while it
    reads the message, where the error reaches nobody.
    """
    return pickle.dumps(_Call(run_checked, release(), pickle.dumps(job)))


async def _fetch(remote: Any) -> bytes:
    return bytes(await remote)


def _cannot_import(worker: str, error: Exception) -> WorkerFailure:
    return WorkerFailure(f"{worker} cannot import this release of simrel ({error}); install the same on every machine")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install the extra, as in: pip install '.[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}; start one with `dask scheduler`") from None
