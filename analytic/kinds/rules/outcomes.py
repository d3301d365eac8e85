"""The ways in which a move, or a part of one, can turn out."""

from analytic.kinds.rules.branches import TooManyOutcomes
from simrel.model import limits

# A packed state; the events so far; and a bit for each dropped clock, in continuous time only if it is general.
Outcome = tuple[int, int, int]
# The probability or the rate of each. One that is possible stays, even if its weight is too small for a float.
Outcomes = dict[Outcome, float]

_BITS = 32


def once(event: int) -> int:
    """The events of a move are one whole number, with a field of bits for each count. Adding this counts one more."""
    return 1 << (_BITS * event)


def count_of(event: int, events: int) -> int:
    """How often one event is among the events of a move."""
    return (events >> (_BITS * event)) % (1 << _BITS)


def counts(events: int) -> list[tuple[int, int]]:
    """Each event that is among the events of a move, in order, and how often."""
    found = []
    while events:
        event = (events.bit_length() - 1) // _BITS
        found.append((event, count := count_of(event, events)))
        events -= count * once(event)
    return found[::-1]


def add(outcomes: Outcomes, outcome: Outcome, weight: float) -> None:
    """Equal outcomes become one. Raises TooManyOutcomes."""
    outcomes[outcome] = outcomes.get(outcome, 0.0) + weight
    if len(outcomes) > limits.OUTCOMES:
        raise TooManyOutcomes([state for state, _, _ in outcomes])
