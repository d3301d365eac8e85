"""The progress of a job, as one fraction that never falls."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial

Progress = Callable[[str, float], None]  # what is running, and the fraction of the whole job that is done
PREPARING, COMPILING = "preparing", "compiling, which only a first run has to do"


def portion(progress: Progress | None, start: float, share: float) -> Progress | None:
    """The progress of a part of a job, which begins at the fraction `start` and takes that share."""
    return progress and (lambda label, done: progress(label, min(1.0, start + share * done)))


class Meter:
    """Passes on the highest fraction so far."""

    def __init__(self, progress: Progress | None) -> None:
        self.progress, self.done = progress, 0.0

    def show(self, label: str, done: float = 0.0) -> None:
        self.done = min(1.0, max(self.done, done))
        if self.progress:
            self.progress(label, self.done)

    def part(self, label: str, start: float, share: float) -> Callable[[float], None]:
        """A function to call with the fraction of one part that is done."""
        return lambda done: self.show(label, start + share * done)

    def telling_of_compiling(self, may_compile: bool) -> AbstractContextManager[object]:
        """Within this, each pass of Numba's compiler is shown."""
        if not (self.progress and may_compile):
            return nullcontext()
        from simrel.jit.watching import on_compiling

        return on_compiling(partial(self.show, COMPILING))
