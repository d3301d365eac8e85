"""A second process that draws the report of `simrel validate`, and begins while the engines run.

It imports Matplotlib, solves the exact curves and draws the pictures of the model. Then it waits for the result, and
hands back the report's files. A thread would gain little, since this work and much of a simulation both need the GIL.

The helper only saves time. It writes nothing, and whenever it fails, the command makes the same report by itself and
meets the same error, if there is one.
"""

import gc
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from analytic.progress import reporting_to
from simrel.model.base import Model
from simrel.model.results import Result
from simrel.model.rows import Names, Times, select

Files = dict[Path, bytes]
_LONGEST_SOLVE = 3.0  # seconds


class Request(NamedTuple):
    """What is known of a validation before it is made."""

    model: Model
    against: Model | None
    measures: Names
    times: Times
    seed: int
    path: Path


@contextmanager
def drawing_ahead(request: Request) -> Iterator[Callable[[Result], Files | None]]:
    """Give a function, to be called once, from the result to its report's files; None if the helper has failed."""
    try:
        # -P and PYTHONPATH make it import what this process does, whatever is in the current folder.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError:
        yield lambda result: None
        return
    with process:
        assert process.stdin is not None
        assert process.stdout is not None
        inbox, outbox = process.stdin, process.stdout
        pickler = pickle.Pickler(inbox)  # one for both messages, so that the result's model is the request's

        def send(message: object) -> bool:
            try:
                pickler.dump(message)
                inbox.flush()
            except Exception:
                process.kill()
                return False
            return True

        def files_of(result: Result) -> Files | None:
            with suppress(EOFError, pickle.UnpicklingError):
                return dict(pickle.load(outbox)) if send(result) else None
            return None

        try:
            send(request)
            yield files_of
        finally:
            process.kill()
            with suppress(OSError):  # closing tries again to send what the helper never read
                inbox.close()


def _serve() -> None:
    """The helper's whole life. If the command is killed, the end of the input ends it."""
    gc.set_threshold(100_000)  # as in the command
    messages = pickle.Unpickler(sys.stdin.buffer)
    model, against, measures, times, seed, path = messages.load()

    from validation.report.pages.validation import Prepared, page
    from validation.report.writing import writer_for

    files = writer_for(path)
    prepared = Prepared()
    with _giving_up():
        prepared.fill(model, against, select(model, measures, times), seed, path)
    result = messages.load()
    with _giving_up():
        document = page(result, prepared)
    pickle.dump(files(document, path), sys.stdout.buffer)
    sys.stdout.flush()


def _giving_up() -> AbstractContextManager[None]:
    """A long search or solve is left to the command, which shows its progress and needs its memory only once."""
    deadline = time.process_time() + _LONGEST_SOLVE

    def listen(what: str, done: float | None) -> None:
        if time.process_time() > deadline:
            sys.exit()

    return reporting_to(listen)


if __name__ == "__main__":
    _serve()
