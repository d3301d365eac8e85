"""What the generated routines are made of. `m` is the memory, and an array is its first place there and its length.

An operation that meets a mistake notes it under its `site`, and goes on with a harmless value that keeps every later
access within the memory. The kernel looks for a mistake when the routine returns, so a routine needs few branches.
"""

import numpy as np

from simrel.jit.decorators import building_block
from simrel.jit.pointers import Pointer
from simrel.kinds.rules import tree
from simrel.kinds.rules.compiled import memory
from simrel.kinds.rules.compiled.memory import CHANGED, LEFT, LOAD, NO_TURN, PHASES, RATIO, TURN, UNLIKELY
from simrel.kinds.rules.mistakes import NOTHING_LEFT, ROUNDING
from simrel.kinds.rules.request import FRESH
from simrel.sampling.compiled_loading import loaded_answer, loaded_chance, shifted_share

NEGATE, NOT, ABS, FLOOR, CEIL, EXP, LOG, SQRT, SIN, COS = range(len(tree.UNARY))
ADD, SUBTRACT, MULTIPLY, DIVIDE, QUOTIENT, REMAINDER, POWER, MIN, MAX, EQ, NE, LT, LE, GT, GE = range(len(tree.BINARY))


@building_block
def note(m: Pointer, site: int, mistake: int, first: float, second: float) -> float:
    """Keep this mistake, unless there was one before. Gives 0, to go on with."""
    if m[memory.MISTAKE] == memory.NO_MISTAKE:
        m[memory.MISTAKE], m[memory.SITE] = mistake, site
        m[memory.FIRST_DETAIL], m[memory.SECOND_DETAIL] = first, second
    return 0.0


# Numbers


@building_block
def unary(m: Pointer, site: int, operation: int, x: float) -> float:
    """One of tree.UNARY."""
    if operation == NEGATE:
        return -x
    if operation == NOT:
        return 1.0 if x == 0 else 0.0
    if operation == ABS:
        return abs(x)
    if operation == FLOOR:
        return float(np.floor(x))
    if operation == CEIL:
        return float(np.ceil(x))
    if operation == EXP:
        return float(np.exp(x))
    if operation == LOG:
        return note(m, site, memory.NO_REAL_VALUE, 0.0, 0.0) if x <= 0 else float(np.log(x))
    if operation == SQRT:
        return note(m, site, memory.NO_REAL_VALUE, 0.0, 0.0) if x < 0 else float(np.sqrt(x))
    return float(np.sin(x) if operation == SIN else np.cos(x))


@building_block
def binary(m: Pointer, site: int, operation: int, x: float, y: float) -> float:
    """One of tree.BINARY."""
    if operation >= EQ:
        return 1.0 if _compare(operation, x, y) else 0.0
    if operation == ADD:
        return x + y
    if operation == SUBTRACT:
        return x - y
    if operation == MULTIPLY:
        return x * y
    if operation == MIN:
        return y if y < x or y != y else x  # nan must reach the result
    if operation == MAX:
        return y if y > x or y != y else x
    if operation == POWER:
        return _power(m, site, x, y)
    if y == 0:
        return note(m, site, memory.DIVISION_BY_ZERO, 0.0, 0.0)
    if operation == DIVIDE:
        return x / y
    return x // y if operation == QUOTIENT else x % y


@building_block
def _compare(operation: int, x: float, y: float) -> bool:
    if operation <= NE:
        return x == y if operation == EQ else x != y
    if operation <= LE:
        return x < y if operation == LT else x <= y
    return x > y if operation == GT else x >= y


@building_block
def _power(m: Pointer, site: int, x: float, y: float) -> float:
    if x == 0 and y < 0:
        return note(m, site, memory.DIVISION_BY_ZERO, 0.0, 0.0)
    if x < 0 and y > np.floor(y):
        return note(m, site, memory.NO_REAL_VALUE, 0.0, 0.0)
    return float(x**y)


@building_block
def finite(m: Pointer, site: int, value: float) -> float:
    """The value, which must be neither inf nor nan."""
    return value if abs(value) < np.inf else note(m, site, memory.NOT_FINITE, 0.0, 0.0)


@building_block
def not_negative(m: Pointer, site: int, mistake: int, value: float) -> float:
    """A rate or a speed."""
    value = finite(m, site, value)
    if value < -ROUNDING:
        note(m, site, mistake, value, 0.0)
    return value if value > 0 else 0.0


@building_block
def probability(m: Pointer, site: int, value: float) -> float:
    """The value, which must be from 0 to 1."""
    if 0 < value <= 1:
        return value
    if finite(m, site, value) < -ROUNDING or value > 1 + ROUNDING:
        note(m, site, memory.NOT_A_PROBABILITY, value, 0.0)
    return 1.0 if value > 1 else 0.0


@building_block
def discrete_pace(chance: float, speed: float) -> float:
    """An exponential time with this rate is below 1 with the given chance. So its whole part is geometric."""
    return float(-np.log1p(-chance)) if speed > 0 and chance > 0 else 0.0


@building_block
def discrete_speed(m: Pointer, site: int, value: float) -> float:
    """The value, which must be 0 or 1."""
    if abs(finite(m, site, value) - 1) <= ROUNDING:
        return 1.0
    if abs(value) > ROUNDING:
        note(m, site, memory.DISCRETE_SPEED, value, 0.0)
    return 0.0


@building_block
def local(m: Pointer, site: int, at: int, is_set: int) -> float:
    """A local name that may have no value yet."""
    return float(m[at]) if m[is_set] != 0 else note(m, site, memory.UNSET, 0.0, 0.0)


@building_block
def rounds(start: float, stop: float) -> int:
    """How often a `for` runs."""
    return int(stop - start) if stop > start else 0


# Arrays


@building_block
def _is_place(m: Pointer, site: int, place: float, length: int) -> bool:
    if 1 <= place <= length and int(place) == place:
        return True
    note(m, site, memory.OUTSIDE, place, float(length))
    return False


@building_block
def entry(m: Pointer, site: int, first: int, length: int, place: float) -> float:
    """The entry at a place, which counts from 1."""
    return float(m[first + int(place) - 1]) if _is_place(m, site, place, length) else 0.0


@building_block
def set_entry(m: Pointer, site: int, first: int, length: int, place: float, value: float) -> None:
    """Change the entry at a place."""
    if _is_place(m, site, place, length):
        m[first + int(place) - 1] = value


@building_block
def row(m: Pointer, site: int, first: int, rows: int, columns: int, place: float) -> int:
    """Where a row of a matrix begins."""
    return first + (int(place) - 1) * columns if _is_place(m, site, place, rows) else first


@building_block
def same_length(m: Pointer, site: int, one: int, other: int) -> int:
    """The length that two arrays must share."""
    if one != other:
        note(m, site, memory.DIFFERENT_LENGTHS, float(one), float(other))
    return min(one, other)


@building_block
def unary_each(m: Pointer, site: int, operation: int, to: int, length: int, x: int) -> None:
    """`unary`, entry by entry."""
    for k in range(length):
        m[to + k] = unary(m, site, operation, m[x + k])


@building_block
def binary_each(
    m: Pointer, site: int, operation: int, to: int, length: int, x: int, x_step: int, y: int, y_step: int
) -> None:
    """`binary`, entry by entry. A single value has the step 0."""
    for k in range(length):
        m[to + k] = binary(m, site, operation, m[x + k * x_step], m[y + k * y_step])


@building_block
def total(m: Pointer, first: int, length: int) -> float:
    """The sum, from left to right."""
    found = 0.0
    for k in range(length):
        found += m[first + k]
    return found


@building_block
def find(m: Pointer, first: int, length: int, truth: bool) -> float:
    """The first place whose entry is true, or the first that is false; or else 0."""
    for k in range(length):
        if (m[first + k] != 0) == truth:
            return k + 1.0
    return 0.0


@building_block
def extreme(m: Pointer, site: int, operation: int, first: int, length: int) -> float:
    """The MIN or the MAX of the entries."""
    if length == 0:
        return note(m, site, memory.NO_ENTRIES, 0.0, 0.0)
    found = float(m[first])
    for k in range(1, length):
        found = binary(m, site, operation, found, m[first + k])
    return found


@building_block
def fill(m: Pointer, first: int, length: int, value: float) -> None:
    """Give every entry this value."""
    for k in range(length):
        m[first + k] = value


@building_block
def copy(m: Pointer, to: int, first: int, length: int) -> None:
    """Copy an array. The two may overlap if `to` is not the later one."""
    for k in range(length):
        m[to + k] = m[first + k]


@building_block
def lean(m: Pointer) -> float:
    """The least probability that the next loaded choice gives to its unlikely outcomes."""
    return float((m[UNLIKELY] + 1) / m[LOAD])


@building_block
def weigh(m: Pointer, ratio: float, is_unlikely: bool) -> None:
    """A loaded choice was made, whose outcome is `ratio` times as likely with fair dice."""
    m[LOAD] += 1
    m[UNLIKELY] += is_unlikely
    m[RATIO] *= ratio


@building_block
def happens(m: Pointer, chance: float, uniform: float) -> bool:
    """True with this probability."""
    if not (m[LOAD] and 0 < chance < 1):
        return uniform < chance
    answer, ratio, is_unlikely = loaded_answer(chance, lean(m), uniform)
    weigh(m, ratio, is_unlikely)
    return answer


@building_block
def _loaded_draw(m: Pointer, first: int, length: int, whole: float, uniform: float) -> float:
    """The probabilities add up to `whole`."""
    left = 0.0 if whole >= 1 - NOTHING_LEFT else 1 - whole
    outcomes, top, most = 1 if left else 0, 0, left
    for k in range(1, length + 1):
        outcomes += m[first + k - 1] > 0
        if m[first + k - 1] > most:
            top, most = k, m[first + k - 1]
    if outcomes == 1:
        return float(top)
    share, outcome, ratio = shifted_share(most / (whole + left), outcomes, lean(m)), 0, 1.0
    for k in range(length + 1):
        chance = m[first + k - 1] / (whole + left) if k else left
        if chance > 0 and uniform >= 0:
            loaded = loaded_chance(chance, k == top, outcomes, share)
            outcome, ratio, uniform = k, chance / loaded, uniform - loaded
    weigh(m, ratio, outcome != top)
    return float(outcome)


@building_block
def draw(m: Pointer, site: int, first: int, length: int, uniform: float) -> float:
    """k with the probability in place k, and 0 with what is left."""
    whole = 0.0
    for k in range(length):
        whole += probability(m, site, m[first + k])
    if whole > 1 + NOTHING_LEFT:
        return note(m, site, memory.TOO_LIKELY, whole, 0.0)
    if m[LOAD]:
        return _loaded_draw(m, first, length, whole, uniform)
    nothing_left = whole >= 1 - NOTHING_LEFT
    rest, last = uniform * whole if nothing_left else uniform, 0.0
    for k in range(length):
        if m[first + k] > 0:
            rest, last = rest - m[first + k], k + 1.0
            if rest < 0:
                return last
    return last if nothing_left else 0.0


# Queues. `queue` is the place of the length, which the entries follow.


@building_block
def push(m: Pointer, site: int, queue: int, room: int, value: float) -> None:
    """Add an entry at the back."""
    if m[queue] >= room:
        note(m, site, memory.FULL, 0.0, 0.0)
    else:
        m[queue] += 1
        m[queue + int(m[queue])] = value
        m[CHANGED] = 1.0


@building_block
def pop(m: Pointer, site: int, queue: int) -> float:
    """Take the entry at the front."""
    length = int(m[queue])
    if length == 0:
        return note(m, site, memory.EMPTY, 0.0, 0.0)
    front = float(m[queue + 1])
    copy(m, queue + 1, queue + 2, length - 1)
    m[queue + length] = 0.0
    m[queue], m[CHANGED] = length - 1, 1.0
    return front


@building_block
def refill(m: Pointer, site: int, mistake: int, queue: int, room: int, first: int, length: int) -> None:
    """Replace all that a queue holds by an array."""
    if length > room:
        note(m, site, mistake, float(room), float(length))
    else:
        copy(m, queue + 1, first, length)
        fill(m, queue + 1 + length, room - length, 0.0)
        m[queue] = length


# Clocks. `first` is the place of the phase of an activity's first copy, and `clocks` counts those of the whole model.


@building_block
def set_phase(m: Pointer, site: int, first: int, copies: int, clocks: int, place: float, phase: float) -> None:
    """Move the clock of one copy to a phase, or start it there."""
    if _is_place(m, site, place, copies):
        at = first + int(place) - 1
        if 1 <= phase <= m[at + PHASES * clocks] and int(phase) == phase:
            m[at], m[at + LEFT * clocks], m[CHANGED] = phase, FRESH, 1.0
        else:
            note(m, site, memory.NO_SUCH_PHASE, phase, float(at))


@building_block
def restart(m: Pointer, site: int, first: int, copies: int, clocks: int, place: float) -> None:
    """Drop the clock of one copy."""
    if _is_place(m, site, place, copies):
        at = first + int(place) - 1
        m[at], m[at + TURN * clocks], m[CHANGED] = 0.0, NO_TURN, 1.0
