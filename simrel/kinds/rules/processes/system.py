"""The system: rules 1 to 6 of "What happens" in docs/language.md."""

from collections.abc import Callable, Sequence
from typing import Any

from simrel.kinds.rules import mistakes
from simrel.kinds.rules.model import FAILURE_EVENT, Clock
from simrel.kinds.rules.processes.clocks import RunningClock
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.request import FRESH
from simrel.kinds.rules.tree import Type
from simrel.model.errors import InputError
from simrel.model.limits import RULES_IN_A_ROW
from simrel.sampling.dice import Dice
from simrel.sampling.environment import Environment

Listener = Callable[[], None]


class System:
    """One path. After each move `listener` is called, and can read what happened off the system."""

    def __init__(self, rules: Rules, dice: Dice) -> None:
        model = rules.model
        self.rules, self.dice, self.discrete = rules, dice, model.discrete
        self.state: list[float] = [float(slot) for variable in model.variables for slot in variable.start]
        self.state += [0.0] * len(model.clocks)
        self.clocks = [RunningClock(self, clock) for clock in rules.clocks]
        self.listener: Listener = lambda: None
        self.up, self.at_time_zero = True, False
        # Of the last move.
        self.now, self.before = 0.0, tuple(self.state)
        self.rest = 0.0  # of `now`, as in Environment
        self.events: list[int] = []
        self.earnings: list[tuple[int, float]] = []  # a reward and an amount
        self.happenings: list[str] = []  # the clocks that ended, and the reactions that ran
        self.mover: Clock | None = None  # the clock whose process woke
        self.all_fresh = True  # every general time that runs has begun in it
        # Of the block or the formula that is being worked out.
        self.copy, self.line = 1, 1
        self.locals: dict[int, Any] = {}
        self.local_names: Sequence[tuple[str, Type]] = ()

    def begin(self) -> None:
        """Rule 5: time 0. Nothing that happens in it is counted or earned."""
        self.at_time_zero = True
        self.rules.setup(self, 1)
        self.update_clocks()
        self.react()
        self.at_time_zero = False
        self.events, self.earnings, self.happenings = [], [], []
        self.settle()

    def begin_in(self, start: Sequence[float]) -> None:
        """Start in a lasting state, as `engine_state` gives it."""
        self.state[:] = start[: len(self.state)]
        self.before = tuple(self.state)
        for clock, left in zip(self.clocks, start[len(self.state) :], strict=True):
            clock.left = left
        self.settle()

    def processes(self) -> Environment:
        """Give each clock its process, once the system has begun."""
        env = Environment()
        for clock in self.clocks:
            clock.process = env.process(clock.run(env))
        return env

    def move(self, now: float, woken: RunningClock, rest: float = 0.0) -> None:
        """Rule 6: all that is due in one instant is one move, in the order of the file. Reactions come after it."""
        self.open_move(now)
        self.mover, self.rest = woken.rules.record, rest
        together = self.discrete or woken.rules.general
        for clock in self.clocks:
            clock.has_turn = clock.speed > 0 and bool(self.discrete or clock.rules.general)
        for clock in self.clocks if together else [woken]:
            if not together or clock.is_due(now, woken):
                self.advance(clock)
        self.close_move()
        self.settle()
        self.listener()

    def open_move(self, now: float) -> None:
        self.now, self.before = now, tuple(self.state)
        self.events, self.earnings, self.happenings = [], [], []

    def advance(self, clock: RunningClock) -> None:
        """A clock goes on to another phase, or it ends."""
        if phase := clock.next_phase():
            clock.set_phase(phase)
        else:
            self.end(clock)
        self.update_clocks()

    def end(self, clock: RunningClock) -> None:
        """Rule 2: the block sees the phase in which the clock ended. Rule 3: if it sets a phase, it runs on."""
        record = clock.rules.record
        self.events.append(record.activity.event)
        self.happenings.append(f"{record.name} ends")
        clock.ending = True
        clock.rules.activity.then(self, record.copy)
        if clock.ending:
            clock.drop()

    def update_clocks(self) -> None:
        """Rule 1: a clock runs while its `while` holds."""
        state = self.state
        for _ in range(RULES_IN_A_ROW):
            changed = []
            for clock in self.clocks:
                record, slot, activity = clock.rules[:3]
                if bool(activity.condition(self, record.copy)) == bool(state[slot]):
                    continue
                changed.append(record)
                if state[slot]:
                    clock.drop()
                else:
                    clock.start(stationary=self.at_time_zero and record.activity.stationary)
            if not changed:
                return
        raise self.mistake(changed[-1].activity.condition.key, 1, mistakes.TOO_MANY_ROUNDS)

    def react(self) -> None:
        """Rule 4: the first reaction whose `when` holds is run, again and again, until none holds."""
        for _ in range(RULES_IN_A_ROW):
            reaction = next((each for each in self.rules.reactions if each.when(self, each.copy)), None)
            if reaction is None:
                return
            record, copy = reaction.record, reaction.copy
            self.events.append(record.event)
            self.happenings.append(f"{record.name}[{copy}]" if record.has_copies else record.name)
            reaction.then(self, copy)
            self.update_clocks()
        raise self.mistake(record.when.key, 1, mistakes.TOO_MANY_REACTIONS)

    def close_move(self) -> None:
        """Only the state that the reactions leave lasts, so only that can make the move a failure."""
        self.react()
        if self.up and not self.rules.up(self, 1):
            self.events.append(FAILURE_EVENT)

    def settle(self) -> None:
        """Read the lasting state, and wind up the clocks for it."""
        self.up = bool(self.rules.up(self, 1))
        self.all_fresh = all(
            clock.left == FRESH and not clock.in_progress for clock in self.clocks if clock.rules.general
        )
        for clock in self.clocks:
            clock.wind_up(self.now)

    def trial_move(self, index: int) -> "System":
        """A copy of the system, just after the clock of that index has made a move. This one is not changed."""
        trial = System(self.rules, self.dice)
        trial.state[:], trial.up = self.state, self.up
        trial.open_move(self.now)
        trial.advance(trial.clocks[index])
        trial.close_move()
        return trial

    def engine_state(self, now: float) -> list[float]:
        """The state, and what is left of each general time."""
        return [*self.state, *(clock.left_at(now) for clock in self.clocks)]

    def levels(self) -> list[float]:
        """Whether the system is in each set, and then the rate of each reward."""
        sets = [float(bool(condition(self, 1))) for condition in self.rules.sets]
        return sets + [rate(self, 1) if rate else 0.0 for rate in self.rules.reward_rates]

    def mistake(self, key: str, line: int, what: str) -> InputError:
        """The error for a mistake in the present move. Conditions on the lasting state name that state."""
        reads_lasting_state = (
            key.endswith((".rate", ".probability", ".speed")) or key.startswith("sets.") or key == "up"
        )
        return mistakes.met(self.rules.model, key, line, what, self.state if reads_lasting_state else self.before)
