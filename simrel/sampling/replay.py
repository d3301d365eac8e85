"""All that the SimPy processes can do in a state, listed by replaying them with every outcome of every choice."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np
import simpy

from simrel.arrays import Flags, Floats
from simrel.sampling.contract import Paths
from simrel.sampling.engines import SIMPY
from simrel.sampling.script import Script, Stays, Waits, every_way
from simrel.sampling.stage import Path, Stage, State

Clocks = tuple[tuple[str, float], ...]  # each with its rate of moving, or its chance per step


class OutOfSteps(Exception):
    """The replays have taken the steps that they were allowed."""


class Seen(NamedTuple):
    """How one replay ends."""

    state: State
    events: tuple[str, ...]  # in alphabetical order, each as often as it happened
    amounts: Floats  # what each of the structures has added up
    lives_ended: Flags
    pending: Clocks


class Move(NamedTuple):
    """One way in which a move can go. Several may have the same end."""

    weight: float  # a rate, or a probability
    rounding: float  # of the weight, beyond a few units in its last place
    seen: Seen


class Replays:
    """Replays on one stage. They count their `steps`, and raise OutOfSteps once those pass `limit`."""

    def __init__(self, stage: Stage, structures: Sequence[str], *, discrete: bool) -> None:
        self.stage, self.discrete, self.waits = stage, discrete, Waits(stage.age)
        self.steps, self.limit = 0.0, inf
        self._layout, self._weights = stage.structures.layout, stage.structures.matrix(structures)
        self._cost = stage.steps_per_replay + SIMPY.steps_per_number * self._layout.size
        self._pending: dict[State, Clocks] = {}

    def beginnings(self) -> Iterator[Move]:
        """The ways in which time 0 can go."""
        for script, seen in every_way(partial(self._stand_still, None), self._script):
            yield Move(script.chance, script.rounding, seen)

    def at_rest(self, start: Sequence[float]) -> tuple[Seen, list[float]]:
        """A unit of time in which nothing moves, and the rates of the clocks that run in it."""
        script = Script((), self.waits)
        seen = self._stand_still(start, script)
        self._pending.setdefault(seen.state, seen.pending)
        return seen._replace(amounts=seen.amounts / self.stage.span), script.rates

    def fresh_clocks(self, state: State) -> Clocks:
        """Those that are pending when the processes begin in this state."""
        if state not in self._pending:
            self._pending[state] = self._stand_still(self.stage.starts_in(state)[0], Script((), self.waits)).pending
        return self._pending[state]

    def moves(self, start: Sequence[float], rates: Sequence[float]) -> Iterator[Move]:
        """Every way of one step; or, in continuous time, every way in which each running clock can move."""
        if self.discrete:
            for script, seen in every_way(partial(self._step, start), self._script):
                yield Move(script.chance, script.rounding, seen)
            return
        for number, rate in enumerate(rates):
            for script, seen in every_way(partial(self._end_stay, start, number), self._script):
                yield Move(rate * script.chance, rate * script.rounding, seen)

    def _script(self, options: Sequence[int]) -> Script:
        return Script(options, self.waits)

    def _stand_still(self, start: Sequence[float] | None, script: Script) -> Seen:
        return self._read(self._begin(start, script), self.stage.age + self.stage.span)

    def _end_stay(self, start: Sequence[float], number: int, script: Script) -> Seen:
        script.stays, script.ending = Stays.ONE_ENDS, number
        return self._read(self._begin(start, script), self.stage.age)

    def _step(self, start: Sequence[float], script: Script) -> Seen:
        script.stays = Stays.BY_CHANCE
        path = self._begin(start, script)
        script.stays = Stays.LONG  # the stays that begin within the step belong to the next one
        self._run(path.env, 1.0)
        return self._read(path, 1.0)

    def _begin(self, start: Sequence[float] | None, script: Script) -> Path:
        self._spend(self._cost)
        script.overruled = start is not None
        path = self.stage.begin(script, start)
        script.overruled = False
        self._run(path.env, self.stage.age)
        return path

    def _run(self, env: simpy.Environment, until: float) -> None:
        while env.peek() <= until:
            self._spend(1)
            env.step()

    def _spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > self.limit:
            raise OutOfSteps

    def _read(self, path: Path, time: float) -> Seen:
        layout, names = self._layout, self.stage.structures.events
        paths = Paths.blank(layout, 1, np.zeros((1, self.stage.width)))
        path.enter(paths, 0, 0, time)
        totals = paths.totals[:, 0, 0]
        counts = totals[layout.cells : layout.first_sum].tolist()
        events = sorted(name for name, count in zip(names, counts, strict=True) if count for _ in range(int(count)))
        # SimPy has no public list of its timeouts. One that was interrupted stays in the queue, with no callback.
        pending = sorted(self.waits.clock_due_at(due) for due, *_, event in path.env._queue if event.callbacks)
        state = self.stage.state_of(paths.end[0].tolist())
        return Seen(state, tuple(events), self._weights @ totals, paths.lives[:, 0] < inf, tuple(pending))
