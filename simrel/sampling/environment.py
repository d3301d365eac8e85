"""SimPy's environment, with a clock that counts a short time exactly however late it begins."""

from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority


class Environment(simpy.Environment):
    """The time is `now + rest`, where `rest` is what the float `now` has no digits for."""

    _queue: list[Any]  # as in SimPy, but an event's priority has the rest of its time before it
    rest = 0.0

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        due, rest = self.date(delay) if delay else (self._now, self.rest)
        heappush(self._queue, (due, (rest, priority), next(self._eid), event))

    def step(self) -> None:
        self.rest = self._queue[0][1][0]
        super().step()

    def date(self, delay: float) -> tuple[float, float]:
        """What `now` and `rest` will be after this delay, by Kahan's summation."""
        span = delay + self.rest
        due = self._now + span
        return due, span - (due - self._now)
