"""Progress on standard error: a bar on a terminal, and elsewhere a line now and then if the run is long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from analytic.progress import reporting_to
from simrel.sampling.progress import COMPILING, PREPARING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_FIRST_LINE, _NEXT_LINES, _WORTH_TELLING = 2.0, 30.0, 10.0  # seconds
_FIRST_BAR, _FIRST_TEXT = 1.0, 5.0


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Give a function to call with what is running and the fraction that is done. Long solves are shown too."""
    if not sys.stderr.isatty():
        with reporting_to(lines := _SolvingLines()):
            yield _with_reset(_Lines(), lines.reset)
        return
    with _bars() as bars, reporting_to(second := _SolvingBar(bars)):
        task = bars.add_task(PREPARING, total=None)

        def show(label: str, done: float) -> None:
            if done < bars.tasks[0].completed:  # a command may have a second job
                bars.reset(task)
            bars.update(task, total=1, description=label, completed=done)

        yield _with_reset(show, second.reset)


@contextmanager
def solving() -> Iterator[None]:
    """Show the searches and solves within this, if they take long."""
    if not sys.stderr.isatty():
        with reporting_to(_SolvingLines()):
            yield
        return
    bars = _bars()
    try:
        with reporting_to(_SolvingBar(bars)):
            yield
    finally:
        if bars.live.is_started:
            bars.stop()


def _with_reset(show: Callable[[str, float], None], reset: Callable[[], None]) -> Callable[[str, float], None]:
    """A solve counts as long from the last step of the whole run. So the quick solves of a sweep are not shown."""

    def shown(label: str, done: float) -> None:
        reset()
        show(label, done)

    return shown


def _bars() -> "Progress":
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        SpinnerColumn,
        TaskProgressColumn,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    return Progress(*columns, TimeElapsedColumn(), TimeRemainingColumn(), console=Console(stderr=True), transient=True)


class _SolvingBar:
    def __init__(self, bars: "Progress") -> None:
        self._bars, self._due = bars, time.monotonic() + _FIRST_BAR
        self._task: TaskID | None = None
        self._stage: tuple[str | None, float] = None, 0.0  # what has the bar, if its end is known, and how far it is

    def reset(self) -> None:
        self._remove()
        self._due = time.monotonic() + _FIRST_BAR

    def __call__(self, what: str, done: float | None) -> None:
        if time.monotonic() < self._due:
            return
        (before, done_before), self._stage = self._stage, (None if done is None else what, done or 0.0)
        if self._stage[0] != before or self._stage[1] < done_before / 2:  # an iteration may also step back a little
            self._remove()
        if self._task is None:
            self._bars.start()
            self._task = self._bars.add_task(what, total=None if done is None else 1)
        self._bars.update(self._task, description=what, completed=done)

    def _remove(self) -> None:
        if self._task is not None:
            self._bars.remove_task(self._task)
            self._task = None


class _SolvingLines:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._due = time.monotonic() + _FIRST_TEXT
        self._what, self._first, self._began = "", 0.0, 0.0

    def __call__(self, what: str, done: float | None) -> None:
        now = time.monotonic()
        if done is not None and (what != self._what or done < self._first):
            self._what, self._first, self._began = what, done, now
        if now < self._due:
            return
        if done is None:
            line = what
        elif done > self._first and now >= self._began + _FIRST_LINE:
            line = _with_time_left(what, done, (now - self._began) * (1 - done) / (done - self._first))
        else:
            return
        self._due = now + _NEXT_LINES
        print(line, file=sys.stderr, flush=True)


def _with_time_left(label: str, done: float, seconds: float) -> str:
    return f"{label}: {done:.0%} done, about {timedelta(seconds=round(min(seconds, 1e9)))} left"


class _Lines:
    def __init__(self) -> None:
        self.label, self.done, self.first, self.began, self.due = "", 0.0, 0.0, 0.0, 0.0

    def __call__(self, label: str, done: float) -> None:
        now = time.monotonic()
        if label != self.label or done < self.done:
            self.label, self.first, self.began, self.due = label, done, now, now + _FIRST_LINE
        self.done = done
        if now >= self.due and label == COMPILING:
            self.due = now + _NEXT_LINES
            print(label, file=sys.stderr, flush=True)
        elif now >= self.due and done > self.first:
            self.due = now + _NEXT_LINES
            if (left := (now - self.began) * (1 - done) / (done - self.first)) > _WORTH_TELLING:
                print(_with_time_left(label, done, left), file=sys.stderr, flush=True)
