"""Recognizing a program that only lists a chain, state by state, as `simrel export` writes it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.exchange.prism_import import syntax as s
from analytic.exchange.prism_import.errors import Mistake
from analytic.exchange.prism_import.syntax import Expression
from simrel.arrays import Floats

_START = re.compile(r"start_probability_*")  # an export adds _ if the model has a reward of that name
_INITIAL = re.compile(
    r'Add (-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]{2})?) to a total of "(\w+)": that much is earned at time 0\.'
)
_ADVICE = re.compile(rf"This file is for Storm|Each reward structure holds|PRISM has no start|{_INITIAL.pattern}")
_FEW_MOVES = 50  # so few are easier to read and to edit as activities


@dataclass(frozen=True)
class Listing:
    """A chain on the states 0 to size - 1 of one variable."""

    variable: str
    size: int
    moves: dict[int, list[tuple[int, float]]]  # by state: the target and the rate; none stays in its state
    lines: dict[int, int]  # by state: that of its last command

    def indicator(self, condition: Expression) -> Floats | None:
        """1 in the states where it holds, if it is a list such as s=0 | (s>=3 & s<=7)."""
        changes = np.zeros(self.size + 1)
        for part in s.operands_of("|", condition):
            if (run := _run(part)) is None:
                return None
            if run[0] <= min(run[1], self.size - 1):
                changes[run[0]] += 1
                changes[min(run[1] + 1, self.size)] -= 1
        return np.minimum(np.cumsum(changes[:-1]), 1.0)

    def amounts(self, structure: s.Rewards) -> Floats | None:
        """The reward in each state, if all items are like s=3 : 0.5."""
        amounts = np.zeros(self.size)
        for item in structure.items:
            state, amount = _state(item.guard), _number(item.value)
            if state is None or amount is None:
                return None
            amounts[state : state + 1] += amount
        return amounts


def listing_of(program: s.Program) -> Listing | None:
    """None unless all commands are like [] s=3 -> 0.5:(s'=4) + ..., and tables are of use for them."""
    match program.variables:
        case [s.Variable(name=name, bounds=(s.Literal(value=0), s.Literal(value=last)))]:
            listing = Listing(name, int(last) + 1, {}, {})
        case _:
            return None
    if program.constants or program.formulas or last > len(program.commands):
        return None
    if any(item.action is not None for structure in program.rewards for item in structure.items):
        return None
    if not all(_add_command(listing, command) for command in program.commands):
        return None
    is_long = sum(map(len, listing.moves.values())) > _FEW_MOVES
    return listing if is_long or start_structure(program) else None


def _add_command(listing: Listing, command: s.Command) -> bool:
    state = _state(command.guard)
    if command.action or state is None or state >= listing.size:
        return False
    listing.lines[state] = command.line
    for update in command.updates:
        rate, target = _number(update.rate), _number(update.assignments[0].value) if update.assignments else state
        if rate is None or target is None or rate < 0 or not 0 <= target < listing.size:
            return False
        if target != state and rate > 0:
            listing.moves.setdefault(state, []).append((int(target), rate))
    return True


def start_structure(program: s.Program) -> s.Rewards | None:
    """The reward structure that weighs the states of init ... endinit, if there are both."""
    named = [structure for structure in program.rewards if _START.fullmatch(structure.name)]
    return named[-1] if named and program.initial_states else None


def start_distribution(listing: Listing, condition: Expression, structure: s.Rewards) -> Floats:
    """The probability of each state. Raises a Mistake unless the structure is a distribution on the initial states."""
    initial, weights = listing.indicator(condition), listing.amounts(structure)
    if initial is None or weights is None:
        raise Mistake(structure.line, f'init ... endinit and "{structure.name}" must list states, as an export does')
    if not np.array_equal(np.sign(weights), initial):
        raise Mistake(structure.line, f'"{structure.name}" must be positive in the initial states, and 0 in all others')
    if not math.isclose(weights.sum(), 1, rel_tol=1e-9):
        raise Mistake(structure.line, f'"{structure.name}" adds up to {weights.sum():.12g}, and not to 1')
    return weights


def initial_amounts(heading: Sequence[str]) -> dict[str, float]:
    """What each reward earns at time 0. PRISM cannot express this, so an export says it in its first comments."""
    return {found[2]: float(found[1]) for comment in heading if (found := _INITIAL.fullmatch(comment))}


def is_export(heading: Sequence[str]) -> bool:
    """Whether the first comments are those that `simrel export` writes."""
    return any(_ADVICE.match(comment) for comment in heading)


def without_advice(heading: Sequence[str]) -> list[str]:
    """The first comments, without those that tell the reader of an export how to use it in PRISM."""
    return [comment for comment in heading if not _ADVICE.match(comment)]


def _state(guard: Expression) -> int | None:
    run = _run(guard)
    return run[0] if run and run[0] == run[1] else None


def _run(condition: Expression) -> tuple[int, int] | None:
    """The first and the last state. A listing has no name but that of its variable."""
    match condition:
        case s.Operation("=", (s.Name(), s.Literal(state, s.Type.INT))):
            return int(state), int(state)
        case s.Operation(
            "&",
            (
                s.Operation(">=", (s.Name(), s.Literal(first, s.Type.INT))),
                s.Operation("<=", (s.Name(), s.Literal(last, s.Type.INT))),
            ),
        ):
            return int(first), int(last)
    return None


def _number(expression: Expression) -> float | None:
    match expression:
        case s.Literal(value):
            return value
        case s.Operation("-", (s.Literal(value),)):
            return -value
    return None
