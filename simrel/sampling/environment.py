"""SimPy's environment, with a clock that counts a short time exactly however late it begins."""

from heapq import heappush
from math import inf
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from simrel.sampling.contract import grace

Date = tuple[float, float]  # a time, and its rest


class _Timeout(simpy.Event):
    """Like SimPy's own, but it does not schedule itself."""

    def __init__(self, env: simpy.Environment, fixed_length: float) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        self.fixed_length = fixed_length


class Environment(simpy.Environment):
    """The time is `now + rest`, where `rest` is what the float `now` has no digits for."""

    _queue: list[Any]  # as in SimPy, but an event's priority has the rest of its time before it
    rest = 0.0

    def after(self, delay: float, turn: int = NORMAL, fixed_length: float = 0.0) -> simpy.Event:
        """An event after this delay, in this turn of its instant. After an infinite delay it never happens.

        If it is the end of a fixed time, `fixed_length` is how long the whole of that takes.
        """
        if delay == inf:
            return simpy.Event(self)
        event, (due, rest) = _Timeout(self, fixed_length), self.date(delay, turn, fixed_length)
        heappush(self._queue, (due, (rest, turn), next(self._eid), event))
        return event

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        due, rest = self.date(delay, priority, 0.0)
        heappush(self._queue, (due, (rest, priority), next(self._eid), event))

    def date(self, delay: float, turn: int, fixed_length: float) -> Date:
        """When such an event happens, by Kahan's summation."""
        if not delay:
            return self._now, self.rest
        span = delay + self.rest
        due = self._now + span
        return due, span - (due - self._now)

    def step(self) -> None:
        self.rest = self._queue[0][1][0]
        super().step()

    def is_due_by(self, time: float) -> bool:
        """Whether the next event belongs to the results at this time. An instant that has begun is finished."""
        if (due := self.peek()) <= time or due == self._now:
            return True
        event = self._queue[0][-1] if self._queue else None
        return isinstance(event, _Timeout) and event.fixed_length > 0 and due <= time + grace(time, event.fixed_length)
