"""The machine that runs a program's instructions."""

import numpy as np

from analytic.kinds.rules.large import instructions as op
from simrel.arrays import Floats, Ints
from simrel.jit.decorators import inlined

TAKEN, NEXT = range(2)  # the columns of `choices`: the offset that a choice takes, and the next possible one
NONE = -1


@inlined
def run(code: Ints, memory: Floats, first: int, sets: Ints, choices: Ints, given: int) -> tuple[int, int]:
    """Run from the instruction `first` until it stops. Gives the status, and the number of choices that were made.

    The first `given` choices are as `choices` says, and the later ones take their first possibility. If `given` is
    negative they are all random, and it is their seed. `sets[s, e]` is the set of events s with e added, or NONE.
    """
    at, made = np.uint32(first), 0
    while True:
        kind, out, a, b = code[at, 0], code[at, 1], code[at, 2], code[at, 3]
        at = np.uint32(at + 1)
        if kind == op.COPY:
            memory[out] = memory[a]
        elif kind == op.ADD:
            memory[out] = memory[a] + memory[b]
        elif kind == op.SUBTRACT:
            memory[out] = memory[a] - memory[b]
        elif kind == op.MULTIPLY:
            memory[out] = memory[a] * memory[b]
        elif kind == op.EQUAL:
            memory[out] = memory[a] == memory[b]
        elif kind == op.JUMP:
            at = out
        elif kind == op.UNLESS_EQUAL:
            at = at if memory[a] == memory[b] else out
        elif kind == op.UNLESS_UNEQUAL:
            at = at if memory[a] != memory[b] else out
        elif kind == op.UNLESS_LESS:
            at = at if memory[a] < memory[b] else out
        elif kind == op.UNLESS_AT_MOST:
            at = at if memory[a] <= memory[b] else out
        elif kind == op.UNLESS_WHOLE_WITHIN:
            if not (memory[b] <= memory[a] <= memory[b + 1] and memory[a] == np.floor(memory[a])):
                at = out
        elif kind == op.LOAD:
            memory[out] = memory[a + int(memory[b])]
        elif kind == op.STORE:
            memory[out + int(memory[b])] = memory[a]
        elif kind == op.COUNT:
            events = sets[int(memory[op.EVENTS]), a]
            if events == NONE:
                memory[op.NEW_EVENT] = a
                return op.NEW_EVENTS, made
            memory[op.EVENTS] = events
        elif kind == op.STOP:
            return int(a), made
        elif kind == op.CHOOSE:
            if made == len(choices):
                return op.TOO_MANY_WAYS, made
            memory[out] = _choose(memory, int(memory[a]), int(memory[b]), choices, made, given)
            made += 1
        elif kind == op.CLEAR:
            for address in range(out, out + b):
                memory[address] = 0.0
        elif kind == op.SUM:
            memory[out] = _sum(memory, a, b)
        else:
            memory[out] = _calculated(kind, memory[a], memory[b])


@inlined
def scrambled(number: int) -> int:
    """A whole number from 0 up that looks random: the output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def _choose(memory: Floats, weights: int, count: int, choices: Ints, made: int, given: int) -> int:
    taken = 0
    if given < 0:
        taken = scrambled(given + made) % count
    elif made < given:
        taken = choices[made, TAKEN]
    while not memory[weights + taken] > 0:
        taken = (taken + 1) % count
    following = taken + 1
    while following < count and not memory[weights + following] > 0:
        following += 1
    choices[made, TAKEN], choices[made, NEXT] = taken, following if following < count else NONE
    memory[op.WEIGHT] *= memory[weights + taken]
    return taken


@inlined
def _sum(memory: Floats, first: int, count: int) -> float:
    """Each rounding error is found exactly, by Knuth's two-sum. So what `draw` leaves of 1 is accurate if small."""
    total, lost = 0.0, 0.0
    for address in range(first, first + count):
        before, total = total, total + memory[address]
        added = total - before
        lost += (before - (total - added)) + (memory[address] - added)
    return total + lost


@inlined
def _calculated(kind: int, x: float, y: float) -> float:
    if kind == op.DIVIDE:
        return x / y
    if kind == op.FLOOR_DIVIDE:
        return x // y
    if kind == op.REMAINDER:
        return x % y
    if kind == op.POWER:
        return float(x**y)
    if kind == op.MIN:
        return y if y < x or y != y else x  # nan must reach the result
    if kind == op.MAX:
        return y if y > x or y != y else x
    if kind == op.UNEQUAL:
        return 1.0 if x != y else 0.0
    if kind == op.LESS:
        return 1.0 if x < y else 0.0
    if kind == op.AT_MOST:
        return 1.0 if x <= y else 0.0
    if kind == op.NEGATE:
        return -x
    if kind == op.ABS:
        return abs(x)
    if kind == op.FLOOR:
        return float(np.floor(x)) + 0.0  # adding 0.0 turns -0.0 into 0.0
    if kind == op.CEIL:
        return float(np.ceil(x)) + 0.0
    if kind == op.EXP:
        return float(np.exp(x))
    if kind == op.LOG:
        return float(np.log(x))
    if kind == op.SQRT:
        return float(np.sqrt(x))
    return float(np.sin(x) if kind == op.SIN else np.cos(x))
