"""The clock of one activity: a SimPy process that sleeps until its next move."""

from math import inf
from typing import TYPE_CHECKING

import simpy

from simrel.kinds.rules.processes.rules import ClockRules
from simrel.kinds.rules.request import FRESH
from simrel.sampling.chance import Process
from simrel.sampling.contract import SAME_INSTANT
from simrel.sampling.environment import Environment

if TYPE_CHECKING:
    from simrel.kinds.rules.processes.system import System


class RunningClock:
    """The system starts, drops and sets it during a move. Only after the move is it wound up for its next one."""

    def __init__(self, system: "System", rules: ClockRules) -> None:
        self.system, self.rules = system, rules
        self.process: simpy.Process | None = None
        self.speed = 0.0  # in the last lasting state; 0 if it was not running
        self.pace = 0.0  # its rate of moving, or its chance per step; for a general time, its speed
        self.wound_at, self.delay = 0.0, inf  # it moves `delay` after it was last wound up
        self.wound_rest = 0.0  # the rest of `wound_at`, as in Environment
        self.left = FRESH  # of a general time at speed 1, when it was last wound up
        self.changed = True  # since it was last wound up
        self.in_progress = False  # it has started as if it had been going on for ever
        self.ending = False
        self.has_turn = False  # it ran, and was not paused, when this move began

    @property
    def phase(self) -> int:
        """0 while it is not running."""
        return int(self.system.state[self.rules.slot])

    @property
    def fixed_length(self) -> float:
        """How long a running clock's fixed time takes at its present speed; 0 if its time is random."""
        return self.rules.general.time.fixed_length / self.pace if self.rules.general and self.pace else 0.0

    def start(self, *, stationary: bool) -> None:
        """Afresh; or as if it had been ending and restarting for ever."""
        time = self.rules.phase_type
        self.in_progress = stationary
        self.set_phase(1 + self.system.dice.pick(time.long_run if stationary else time.first) if time else 1)

    def drop(self) -> None:
        """It loses its progress, and its turn."""
        self.set_phase(0)
        self.left, self.has_turn, self.in_progress = FRESH, False, False

    def set_phase(self, phase: int) -> None:
        self.system.state[self.rules.slot] = phase
        self.changed, self.ending = True, False

    def is_due(self, now: float, woken: "RunningClock") -> bool:
        """Whether it moves in the instant in which that clock woke, when its turn has come."""
        if not self.has_turn:
            return False
        if self.rules.general:
            lengths = self.fixed_length, woken.fixed_length
            return self is woken or (all(lengths) and self.delay - self._run_for(now) <= SAME_INSTANT * max(lengths))
        if self.changed and self.rules.phase_type:  # its phase was set in this step, so the chance is another
            return self.system.dice.happens(self.rules.phase_type.leaving[self.phase - 1])
        return self.wound_at + self.delay == now

    def next_phase(self) -> int:
        """Where its move takes it; 0 if it ends."""
        if not (time := self.rules.phase_type):
            return 0
        move = self.system.dice.pick(time.next[self.phase - 1])
        return 0 if move == time.phases else move + 1

    def left_at(self, now: float) -> float:
        """What is left of a general time, at speed 1."""
        return FRESH if self.left == FRESH else max(self.left - self._run_for(now) * self.pace, 0.0)

    def _run_for(self, now: float) -> float:
        return (now - self.wound_at) + (self.system.rest - self.wound_rest)

    def wind_up(self, now: float) -> None:
        """Read the speed and the rate in the lasting state, and set the time of the next move if anything changed."""
        self.speed, pace = self._speed_and_pace() if self.phase else (0.0, 0.0)
        if not self.changed and pace == self.pace:
            return
        was_waiting, dice = self.delay < inf, self.system.dice
        if self.rules.general and self.phase:
            fresh = self.left == FRESH
            self.left = dice.span(self.rules.general, in_progress=self.in_progress) if fresh else self.left_at(now)
            self.delay = self.left / pace if pace else inf
        else:  # such a stay has no memory, so it can simply be drawn anew
            self.delay = dice.stay(self.rules.record.name, pace, self.system.discrete) if pace else inf
        self.pace, self.wound_at, self.wound_rest, self.changed = pace, now, self.system.rest, False
        if self.process and not self.process_is_active and (was_waiting or self.delay < inf):
            self.process.interrupt()

    @property
    def process_is_active(self) -> bool:
        return self.process is not None and self.process.env.active_process is self.process

    def _speed_and_pace(self) -> tuple[float, float]:
        activity, time, copy = self.rules.activity, self.rules.phase_type, self.rules.record.copy
        speed = activity.speed(self.system, copy) if activity.speed else 1.0
        if activity.rate:
            return speed, speed * activity.rate(self.system, copy)
        return speed, speed * time.leaving[self.phase - 1] if time else speed

    def run(self, env: Environment) -> Process[None]:
        """Sleep until the next move is due. An interrupt means that another move has changed that time."""
        while True:
            try:
                yield env.after(self.delay, fixed_length=self.fixed_length)
            except simpy.Interrupt:
                continue
            self.system.move(env.now, self, env.rest)
