"""Single moves of a rules model's system."""

from collections.abc import Collection, Sequence
from functools import cached_property
from math import inf
from typing import Any

from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.processes.simulator import steps_per_move
from simrel.kinds.rules.processes.system import System
from simrel.kinds.rules.request import DOWN_CELL, FRESH, UP_CELL, clock_kinds, layout_of
from simrel.sampling.process_moves import Move, MoveDice, ProcessMover, pace_of

_LONG = 1e300  # what is left of a general time that is not due. One that begins in the move gets inf from the dice.


class RulesProcessMover(ProcessMover):
    """A state is that of the model."""

    def __init__(self, model: RulesModel) -> None:
        self.model, self.clocks, self.layout = model, clock_kinds(model), layout_of(model)
        self.steps_per_move = 2 * steps_per_move(model)

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.model)

    def __reduce__(self) -> tuple[Any, ...]:
        return RulesProcessMover, (self.model,)  # functions cannot be sent, so a worker makes its own

    def one_move(self, dice: MoveDice, state: Sequence[float] | None, due: Collection[int]) -> Move:
        return self._read(self.system_after(dice, state, due))

    def system_after(self, dice: MoveDice, state: Sequence[float] | None, due: Collection[int]) -> System:
        """The system just after the move of these clocks; or without a state, at time 0."""
        system = System(self.rules, dice)
        if state is None:
            system.begin()
        else:
            dice.due = {self.model.clocks[clock].name for clock in due}
            left = [self._left(clock, state, due) for clock in range(len(self.clocks))]
            system.begin_in([*state, *left])
            dice.due.clear()
            system.move(1.0 if system.discrete else 0.0, system.clocks[min(due)])
        return system

    def _left(self, clock: int, state: Sequence[float], due: Collection[int]) -> float:
        if not (self.clocks[clock].time and state[self.model.first_phase + clock]):
            return FRESH
        return 0.0 if clock in due else _LONG

    def _read(self, system: System) -> Move:
        layout, levels = self.layout, system.levels()
        added = [0.0] * (layout.events + layout.sums)
        for event in system.events:
            added[event] += 1
        for reward, amount in system.earnings:
            added[layout.events + len(levels) + reward] += amount
        return Move(
            state=[slot + 0.0 for slot in system.state],  # which turns -0 into 0
            paces=[pace_of(clock.pace, system.discrete) for clock in system.clocks],
            fresh=[clock.left in (FRESH, inf) for clock in system.clocks],
            added=added,
            cell=UP_CELL if system.up else DOWN_CELL,
            levels=levels + [0.0] * (layout.sums - len(levels)),
            ends=[not system.up] * 2,
        )
