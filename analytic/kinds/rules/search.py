"""The plain search: breadth first through the lasting states, in Python.

Its rounds go by moves that have events: a change of phase without an event stays within its round. So the first way
that it finds to a mistake is a shortest sequence of events.
"""

from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from analytic.kinds.rules import size
from analytic.kinds.rules.branches import MistakeAt, TooManyOutcomes
from analytic.kinds.rules.expressions import Reading
from analytic.kinds.rules.found import Found, report_states
from analytic.kinds.rules.instant import Rules
from analytic.kinds.rules.moves import Moves
from analytic.kinds.rules.operations import finite
from analytic.kinds.rules.outcomes import counts
from analytic.kinds.rules.version import PhaseTypeVersion
from analytic.process import Entries
from simrel.kinds.rules import mistakes
from simrel.kinds.rules.model import FAILURE_EVENT, RulesModel
from simrel.model import limits
from simrel.model.errors import InputError

_VISITS_PER_REPORT = 10
_LONGEST_WAY = 40  # parts of a way that are shown
_NO_PARENT = -1


def event_names(model: RulesModel, events: int) -> tuple[str, ...]:
    """The events of a move but `failure`, in the model's order, each as often as it happens."""
    return tuple(model.events[event] for event, count in counts(events) if event != FAILURE_EVENT for _ in range(count))


def way_in_words(model: RulesModel, moves: Sequence[int]) -> list[str]:
    """A way to a state, from the events of each of its moves. Long ways are shortened."""
    names = ["+".join(event_names(model, events)) for events in moves if events]
    way = []
    for name, run in groupby(names):
        count = len(list(run))
        way += [name] * count if count <= 3 else [f"{name} ({count:,} times)"]
    if len(way) > _LONGEST_WAY:
        way[_LONGEST_WAY // 2 : -_LONGEST_WAY // 2] = [f"... ({len(names):,} moves in all) ..."]
    return way or ["no event is needed"]


def state_formulas(rules: Rules) -> list[Reading]:
    """What is read in every lasting state: `up`, the sets, and the rates of the rewards that have one."""
    model, packing = rules.model, rules.packing
    formulas = [rules.up, *(Reading(model, packing, formula) for formula in model.sets.values())]
    return formulas + [Reading(model, packing, own.rate, check=finite) for own in model.rewards if own.rate]


def _with_diagonal(moves: Entries, count: int) -> Entries:
    states = np.arange(count, dtype=np.int32)
    diagonal = Entries(states, states, -np.bincount(moves.source, moves.value, count).astype(float), 0 * states)
    return Entries._make(np.concatenate(parts) for parts in zip(moves, diagonal, strict=True))


class Search:
    """All lasting states and their moves. States are numbered as they are found.

    Making one follows time 0. That and `explore` raise an InputError for a mistake, and a Refusal past a limit.
    """

    def __init__(self, model: RulesModel) -> None:
        self.model, self.rules = model, Rules(model)
        self.states: list[int] = []  # packed
        self.start: dict[int, float] = {}  # by packed state
        self.obstacle = ""  # why the compiled search cannot take the model, if it was tried
        self.events_at_time_zero: set[int] = set()
        self.event_sets = {0: 0}  # the events of a move, and their number
        # By visit: the state, how many moves it has, its up, sets and reward rates, and what `earn` gives.
        self.visited, self.move_counts, self.readings, self.earned = array("i"), array("i"), array("d"), array("d")
        # By move, in the order of the visits.
        self.targets, self.weights, self.events = array("i"), array("d"), array("i")

        self.moves, self.formulas = Moves(self.rules), state_formulas(self.rules)
        self._numbers: dict[int, int] = {}
        self._rounds = array("i")  # by state
        self._parents: list[tuple[int, int]] = []  # by state: the one before on a shortest way, and the move's events
        self._has_walked, self._sample_at = False, size.ENTRIES_BEFORE_SAMPLE
        self._begin()
        self._visits = self._in_rounds()

    def explore(self, *, until: Callable[["Search"], bool] | None = None, with_walks: bool = True) -> bool:
        """Go on until the search ends, or `until` holds before a visit. Say whether it has ended."""
        try:
            for _ in self._visits:
                if until and until(self):
                    return False
                self._require_within_limits(with_walks)
        except TooManyOutcomes as error:
            raise size.too_many_outcomes(self.rules, error.states) from None
        return True

    def found(self) -> Found:
        """What the ended search has found, with the states in their order."""
        count = len(self.states)
        order = sorted(range(count), key=self.states.__getitem__)
        place = np.argsort(order).astype(np.int32)
        visited = place[np.asarray(self.visited)]
        visit_of = np.argsort(visited)
        start = np.zeros(count)
        start[place[: len(self.start)]] = list(self.start.values())
        source, target = visited.repeat(self.move_counts), place[np.asarray(self.targets)]
        moves = Entries(source, target, np.asarray(self.weights), np.asarray(self.events))
        packed = [self.states[number] for number in order]
        return Found(
            packed=packed,
            column=partial(self.rules.packing.column, packed),
            start=start,
            readings=np.asarray(self.readings).reshape(count, -1)[visit_of],
            earned=np.asarray(self.earned).reshape(count, len(self.model.rewards))[visit_of],
            entries=moves if self.model.discrete else _with_diagonal(moves, count),
            event_sets=list(self.event_sets),
        )

    def error_in(self, state: int) -> InputError | None:
        """The error for a mistake in a packed state or in a move out of it, without a way there."""
        try:
            for formula in [*(clock.condition for clock in self.rules.clocks), *self.formulas]:
                formula.at(state)
            self.moves.out_of(state, [0.0] * len(self.model.rewards))
        except MistakeAt as mistake:
            return self._error(mistake, self.rules.packing.row(state), None)
        except TooManyOutcomes as error:
            raise size.too_many_outcomes(self.rules, error.states) from None
        return None

    def _begin(self) -> None:
        row = [value for variable in self.model.variables for value in variable.start] + [0] * len(self.model.clocks)
        try:
            starts = self.moves.at_time_zero(self.rules.packing.pack(row))
        except MistakeAt as mistake:
            raise self._error(mistake, row, []) from None
        except TooManyOutcomes as error:
            raise size.too_many_outcomes(self.rules, error.states) from None
        for state, events, probability in starts:
            if state not in self._numbers:
                self._add(state, 0, _NO_PARENT, 0)
            self.start[state] = self.start.get(state, 0.0) + probability
            self.events_at_time_zero.add(events)

    def _add(self, state: int, round_number: int, parent: int, events: int) -> int:
        number = self._numbers[state] = len(self.states)
        self.states.append(state)
        self._rounds.append(round_number)
        self._parents.append((parent, events))
        return number

    def _in_rounds(self) -> Iterator[None]:
        """It pauses before each visit."""
        this_round, round_number = list(range(len(self.start))), 0
        while this_round:
            next_round: list[int] = []
            for number in this_round:  # it grows on the way
                yield
                try:
                    self._visit(number, this_round, next_round)
                except MistakeAt as mistake:
                    raise self._error(mistake, self.rules.packing.row(self.states[number]), self._way(number)) from None
            round_number += 1
            this_round = [number for number in next_round if self._rounds[number] == round_number]

    def _visit(self, number: int, this_round: list[int], next_round: list[int]) -> None:
        state, now, earned = self.states[number], self._rounds[number], [0.0] * len(self.model.rewards)
        self.readings.extend([formula.at(state) for formula in self.formulas])
        moves = self.moves.out_of(state, earned)
        for to, events, weight in moves:
            target = self._numbers.get(to)
            if target is None:
                target = self._add(to, now + 1, number, events)
                next_round.append(target)
            if not events and self._rounds[target] > now:
                self._rounds[target], self._parents[target] = now, (number, 0)
                this_round.append(target)
            self.targets.append(target)
            self.weights.append(weight)
            self.events.append(self.event_sets.setdefault(events, len(self.event_sets)))
        self.visited.append(number)
        self.move_counts.append(len(moves))
        self.earned.extend(earned)

    def _require_within_limits(self, with_walks: bool) -> None:
        if len(self.visited) % _VISITS_PER_REPORT == 0:
            report_states(len(self.states))
        if len(self.states) > size.plain_limit():
            raise size.too_many_states(self.rules, self.states, size.plain_limit(), self.obstacle)
        if with_walks and len(self.states) > size.STATES_BEFORE_WALKS and not self._has_walked:
            self._has_walked = True
            size.require_few_states(self.moves, list(self.start), self.obstacle)
        if (entries := len(self.targets)) > min(self._sample_at, limits.MATRIX_ENTRIES):
            self._sample_at = 2 * entries
            visited = set(self.visited)
            waiting = [state for number, state in enumerate(self.states) if number not in visited]
            size.require_few_entries(self.moves, entries, waiting)

    def _way(self, number: int) -> list[str]:
        moves = []
        while number != _NO_PARENT:
            number, events = self._parents[number]
            moves.append(events)
        return way_in_words(self.model, moves[::-1])

    def _error(self, mistake: MistakeAt, row: list[int], way: list[str] | None) -> InputError:
        error = mistakes.met(self.model, mistake.key, mistake.line, mistake.what, row, way)
        if way != [] and isinstance(self.model, PhaseTypeVersion):
            return InputError(f"{error}. This is in the phase-type version; the general times may never lead there")
        return error
