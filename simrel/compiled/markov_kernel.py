"""Paths of any markov model, in one compiled loop. Numba drops the code for aging and for bias where they are None."""

from typing import Any, NamedTuple

import numpy as np

from simrel.model.aging import ROUNDING
from simrel.model.arrays import Floats, Ints
from simrel.model.jit import hot_loop

STATE = np.dtype(
    [
        *[("scale", "f8"), ("leaving", "f8")],  # of the constant rates: the mean stay, and their sum
        *[("first", "u4"), ("size", "u4"), ("aged", "u4"), ("cell", "u4"), ("up", "?"), ("stop", "?")],
    ],
    align=True,
)
MOVE = np.dtype(
    [("rate", "f8"), ("tilt", "f8"), ("target", "u4"), ("event", "u4"), ("aging", "i4"), ("fails", "?")], align=True
)
SLOT = np.dtype([("keep", "f8"), ("alias", "u8")], align=True)
OPERATIONS = ("number", "name", "negate", "exp", "log", "sqrt", "sin", "cos", "+", "-", "*", "/", "^", "min", "max")
NUMBER, AGE, NEGATE, EXP, LOG, SQRT, SIN, COS, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX = range(15)
_CONSTANT, _NO_MOVE, _FAULT = -1, -2, -3


class Aging(NamedTuple):
    first: Ints  # where each rate's postfix program begins
    codes: Ints
    numbers: Floats
    edges: Floats
    bounds: Floats  # by window and rate


@hot_loop
def _rate(aging: Aging, which: int, age: float, stack: Floats) -> float:
    top = -1
    for index in range(aging.first[which], aging.first[which + 1]):
        code = aging.codes[index]
        if code <= AGE:
            top += 1
            stack[top] = age if code == AGE else aging.numbers[index]
            continue
        y = stack[top]
        top -= code >= ADD
        x = stack[top]
        if code == ADD:
            x += y
        elif code == SUBTRACT:
            x -= y
        elif code == MULTIPLY:
            x *= y
        elif code == DIVIDE:
            x /= y
        elif code == POWER:
            x = x * x if y == 2 else x**y
        elif code >= MIN:
            x = min(x, y) if code == MIN else max(x, y)
        elif code == NEGATE:
            x = -x
        elif code <= LOG:
            x = np.exp(x) if code == EXP else np.log(x)
        elif code == SQRT:
            x = np.sqrt(x)
        else:
            x = np.sin(x) if code == SIN else np.cos(x)
        stack[top] = x
    return float(stack[0])


@hot_loop
def _thin(rng: Any, aging: Aging, here: Any, moves: Any, now: float, budget: int, stack: Floats) -> Any:
    """Candidates come at the sum of the bounds, and each falls to a move or to none. Returns time, move and steps."""
    last = np.int64(here.first + here.size)
    window, steps = np.searchsorted(aging.edges, now, side="right") - 1, 0
    while window < aging.bounds.shape[0] and steps < budget:
        steps += 1
        total = here.leaving
        for move in range(last - here.aged, last):
            total += aging.bounds[window, moves[move].aging]
        now += rng.standard_exponential() / total
        if not now < aging.edges[window + 1]:
            window += 1
            now = aging.edges[window]
            continue
        place = rng.random() * total - here.leaving
        if place < 0:
            return now, _CONSTANT, steps
        for move in range(last - here.aged, last):
            rate = _rate(aging, moves[move].aging, now, stack)
            if not -ROUNDING <= rate <= aging.bounds[window, moves[move].aging]:
                return now, _FAULT - moves[move].aging, steps
            place -= rate
            if place < 0:
                return now, move, steps
    return np.inf, _NO_MOVE, steps


@hot_loop
def sample(
    rng: Any,
    states: Any,
    moves: Any,
    slots: Any,
    biased: Any,
    aging: Aging | None,
    discrete: bool,
    failures: int,  # the row of the totals that counts them; the other events follow
    times: Floats,
    stop_at_once: bool,
    budget: int,
    sums: Floats,  # these two are scratch space: a path's totals, and a rate's operands
    stack: Floats,
    totals: Floats,
    rates: Floats,
    cells: Ints,
    ended: Floats,
    end: Ints,  # holds the first states on entry
    odds: Floats,
) -> tuple[int, float, int]:
    """Fill the records. Returns the steps taken, the time of an early stop or -1, and the aging rate at fault or -1."""
    steps, unused = 0, totals.shape[0] - 1
    for path in range(end.size):
        state, last_move, failed = np.uint32(end[path]), -1, 0
        first_down = np.inf if states[state].up else 0.0
        finished, cut = stop_at_once and states[state].stop, False
        leaning = False if biased is None else rng.random() < 0.5
        now, index, horizon = 0.0, 0, times[0]
        sums[:] = 0

        while True:
            here, move = states[state], _CONSTANT
            stay = here.scale * rng.standard_exponential()
            if discrete:
                stay = np.floor(stay) + 1
            if aging is not None:
                if here.aged > 0 and not finished:
                    then, move, tries = _thin(rng, aging, here, moves, now, budget - steps, stack)
                    if move <= _FAULT:
                        return steps, then, _FAULT - move
                    stay, steps = then - now, steps + tries
                if not finished and now + stay > aging.edges[-1] and times[-1] > aging.edges[-1]:
                    cut = True  # the path has outlived the rates' bounds

            if finished or not now + stay < horizon or steps >= budget or cut:
                cut = cut or steps >= budget
                finished = finished or cut or (horizon == np.inf and not stay < np.inf)
                while finished or not now + stay <= horizon:
                    for row in range(unused):
                        totals[row, index, path] = sums[row]
                    totals[failures, index, path], cells[index, path] = failed, here.cell
                    if not finished:
                        totals[here.cell, index, path] += horizon - now
                    if not finished and not discrete:
                        for other in range(here.first, here.first + here.size):
                            rate = moves[other].rate
                            if aging is not None:
                                if moves[other].aging >= 0:
                                    rate = max(0.0, _rate(aging, moves[other].aging, horizon, stack))
                            rates[0, index, path] += rate * moves[other].fails
                            if moves[other].event != unused:
                                rates[moves[other].event - failures, index, path] += rate
                    elif now == horizon and last_move >= 0:
                        rates[0, index, path] = moves[last_move].fails
                        if moves[last_move].event != unused:
                            rates[moves[last_move].event - failures, index, path] = 1
                    index += 1
                    if finished or index == times.size:
                        finished = True
                        break
                    horizon = times[index]
                if finished:
                    break

            if move == _CONSTANT:
                place = rng.random() * here.size
                column = np.uint32(place)
                slot = slots[here.first + column]
                if biased is not None:
                    if leaning and first_down == np.inf:
                        slot = biased[here.first + column]
                move = np.int64(here.first + column if place - column < slot.keep else slot.alias)
            taken = moves[np.uint64(move)]
            sums[here.cell] += stay
            sums[taken.event] += 1
            failed += taken.fails
            now, state, last_move, steps = now + stay, taken.target, move, steps + 1
            if first_down == np.inf:
                if biased is not None:
                    odds[path] *= taken.tilt
                if taken.fails:
                    first_down = now
            finished = states[state].stop

        ended[path], end[path] = first_down, state
        if cut:
            return steps, now, -1
    return steps, -1.0, -1
