"""What takes no time: blocks, starting and dropping clocks, and reactions."""

from typing import NamedTuple

from analytic.kinds.rules.blocks import Program
from analytic.kinds.rules.branches import MistakeAt
from analytic.kinds.rules.clocks import PackedClock
from analytic.kinds.rules.expressions import Reading
from analytic.kinds.rules.outcomes import Outcome, Outcomes, add, count_of, once
from analytic.kinds.rules.packing import Packing
from simrel.kinds.rules import mistakes
from simrel.kinds.rules.model import FAILURE_EVENT, RulesModel
from simrel.model import limits


class _Reaction(NamedTuple):
    event: int
    when: Reading
    then: Program


class Rules:
    """A model's formulas and blocks, as functions of packed states."""

    def __init__(self, model: RulesModel) -> None:
        self.model, self.packing = model, Packing(model)
        self.up = Reading(model, self.packing, model.up)
        self.clocks = [PackedClock(model, self.packing, index) for index in range(len(model.clocks))]
        phases = sum(clock.mask for clock in self.clocks)
        self.reading_phases = [clock for clock in self.clocks if clock.condition.mask & phases]
        self.reactions = [
            _Reaction(
                reaction.event,
                Reading(model, self.packing, reaction.when, copy),
                Program(model, self.packing, reaction.then, copy),
            )
            for reaction in model.reactions
            for copy in range(1, reaction.copies + 1)
        ]


def reaction_while_down(events: int) -> int:
    """The event of the first reaction of a move that ran in a down state, or 0 if none did.

    Whether a move is a failure is decided later, from its two ends. So the field of that event is free to hold this.
    """
    return count_of(FAILURE_EVENT, events)


class Instant:
    """Follows every way from one state, and keeps the `outcomes` so far and what is `earned` on average.

    In that state each clock runs just if its `while` holds, and no reaction is due. So a condition needs a look only if
    it reads something that has changed since. Neither holds `at_time_zero`, and only the first `after_step`.
    The result depends only on the slots in `seen`, and changes no others.
    """

    def __init__(self, rules: Rules, state: int, *, at_time_zero: bool = False, after_step: bool = False) -> None:
        self._rules, self._state = rules, state
        self._at_time_zero, self._stale_reactions = at_time_zero, at_time_zero or after_step
        self.outcomes: Outcomes = {(state, 0, 0): 1.0}
        self.earned = [0.0] * len(rules.model.rewards)
        self.seen = 0

    def set_up(self) -> None:
        """The first thing at time 0."""
        rules, self.outcomes = self._rules, {}
        Program(rules.model, rules.packing, rules.model.setup).run((self._state, 0, 0), 1.0, self.outcomes, self.earned)
        self._update_clocks()

    def move(self, clock: PackedClock) -> None:
        """The first thing in a move: a running clock changes its phase, or ends."""
        phases, end = clock.ways_on(self._state)
        self.seen |= clock.mask
        self.outcomes = {((self._state & ~clock.mask) | phase, 0, 0): weight for phase, weight in phases}
        if end > 0:
            self.seen |= clock.then.mask
            clock.then.run((self._state, once(clock.activity.event), 0), end, self.outcomes, self.earned)
        self._update_clocks()

    def react(self) -> None:
        """Run reactions until none is due. The outcomes are then lasting states."""
        lasting: Outcomes = {}
        for _ in range(limits.RULES_IN_A_ROW):
            before, self.outcomes = self.outcomes, {}
            for outcome, weight in before.items():
                if reaction := self._first_due(outcome[0]):
                    self._run(last := reaction, outcome, weight)
                else:
                    add(lasting, outcome, weight)
            if not self.outcomes:
                self.outcomes = lasting
                return
            self._update_clocks()
        raise MistakeAt(last.when.key, 1, mistakes.TOO_MANY_REACTIONS)

    def _first_due(self, state: int) -> _Reaction | None:
        changed = state ^ self._state
        for reaction in self._rules.reactions:
            if self._stale_reactions or reaction.when.mask & changed:
                self.seen |= reaction.when.mask
                if reaction.when.at(state):
                    return reaction
        return None

    def _run(self, reaction: _Reaction, outcome: Outcome, weight: float) -> None:
        state, events, dropped = outcome
        if not reaction_while_down(events) and self._is_down(state):
            events += reaction.event * once(FAILURE_EVENT)
        self.seen |= reaction.then.mask
        reaction.then.run((state, events + once(reaction.event), dropped), weight, self.outcomes, self.earned)

    def _is_down(self, state: int) -> bool:
        self.seen |= self._rules.up.mask
        try:
            return not self._rules.up.at(state)
        except MistakeAt:  # `up` needs a value only in lasting states
            return False

    def _update_clocks(self) -> None:
        """Pass over the clocks until a pass changes nothing."""
        changed = 0
        for state, _, _ in self.outcomes:
            changed |= state ^ self._state
        clocks = self._rules.clocks
        for _ in range(limits.RULES_IN_A_ROW):
            last = None
            for clock in clocks:
                if (self._at_time_zero or clock.watched & changed) and self._update(clock):
                    changed |= clock.mask
                    last = clock
            clocks = self._rules.reading_phases  # no other condition can have changed
            if last is None:
                return
            key = last.condition.key
        raise MistakeAt(key, 1, mistakes.TOO_MANY_ROUNDS)

    def _update(self, clock: PackedClock) -> bool:
        """Start or drop one clock where that is due, and say whether it was due anywhere."""
        self.seen |= clock.watched
        holds, mask = clock.condition.at, clock.mask
        due = [outcome for outcome in self.outcomes if bool(holds(outcome[0])) != bool(outcome[0] & mask)]
        if not due:
            return False
        weights = [self.outcomes.pop(outcome) for outcome in due]  # all first, since one may turn into another
        for (state, events, dropped), weight in zip(due, weights, strict=True):
            if state & mask:
                if self._rules.model.discrete or clock.is_general:
                    dropped |= clock.bit
                add(self.outcomes, (state & ~mask, events, dropped), weight)
            else:
                for phase, probability in clock.first_starts if self._at_time_zero else clock.starts:
                    add(self.outcomes, (state | phase, events, dropped), weight * probability)
        return True
