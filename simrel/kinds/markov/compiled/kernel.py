"""Paths of any markov model, in one compiled loop. Numba drops the code for aging where that is None."""

from typing import Any, NamedTuple

import numpy as np

from simrel.arrays import Floats, Ints
from simrel.jit.decorators import hot_loop, inlined, kernel
from simrel.kinds.markov.compiled.draws import Source, exponential, word
from simrel.kinds.markov.compiled.slots import choose
from simrel.kinds.markov.compiled.tables import Chain
from simrel.kinds.markov.compiled.thinning import CONSTANT_MOVE, FAULT, NO_MOVE, Aging, rate_at, thin

_TIME_UP, _STOPPED, _CUT = range(3)
_LARGEST = np.finfo(np.float64).max


class Plan(NamedTuple):
    """The paths begin at `age`, are recorded at `times`, and may take `budget` steps in all."""

    age: float
    times: Floats
    budget: int
    stop_at_once: bool  # a path that begins in a stop ends there


class Records(NamedTuple):
    """The arrays of `Paths` that the kernel fills, and scratch space for the totals of the path in progress."""

    totals: Floats
    rates: Floats
    cell: Ints
    first_down: Floats
    end: Ints  # holds the first states on entry
    sums: Floats


@kernel
def sample(source: Source, chain: Chain, aging: Aging | None, plan: Plan, records: Records) -> Any:
    """Fill the records. Returns the steps taken, the time of an early stop or -1, and the aging rate at fault or -1."""
    return _sample(source, chain, aging, plan, records)


@hot_loop
def _sample(source: Source, chain: Chain, aging: Aging | None, plan: Plan, records: Records) -> Any:
    states, sums, steps = chain.states, records.sums, 0
    for path in range(records.end.size):
        state = np.uint32(records.end[path])
        first_down = np.inf if states[state].up else plan.age
        if plan.stop_at_once and states[state].stop:
            records.first_down[path] = first_down
            continue
        position = state, plan.age, first_down
        sums[:] = 0
        for index, time in enumerate(plan.times):
            limits = time, plan.budget - steps
            position, outcome, last_move, taken = _walk(source, chain, aging, sums, position, limits)
            state, now, records.first_down[path] = position
            records.cell[index, path], records.end[path] = states[state].cell, state
            for row in range(sums.size):
                records.totals[row, index, path] = sums[row]
            steps += taken
            if outcome <= FAULT:
                return steps, now, FAULT - outcome
            if outcome == _CUT:
                return steps, now, -1
            if outcome == _STOPPED:
                break
            if not chain.discrete:
                _fill_intensities(records.rates[:, index, path], chain, aging, states[state], time)
            elif last_move != NO_MOVE:
                _add_rate(records.rates[:, index, path], chain.moves[last_move], 1.0, chain.failures)
    return steps, -1.0, -1


@inlined
def _walk(source: Source, chain: Chain, aging: Aging | None, sums: Floats, position: Any, limits: Any) -> Any:
    """Move on until the time is up, a stop is entered, or the steps run out.

    Returns the new position, why it ended, the move made at that very time or NO_MOVE, and the steps taken.
    Stays have no memory, so one that is broken off at `until` is simply drawn anew by the next call.
    """
    states, moves, slots, discrete, failures = chain
    state, now, first_down = position
    until, budget = limits
    limit, move, failed, steps, outcome = min(until, _LARGEST), NO_MOVE, 0, 0, _CUT
    first, size = states[state].first, states[state].size
    while steps < budget:
        wait, bits = exponential(source), word(source)
        here, due = states[state], CONSTANT_MOVE
        stay = here.scale * wait
        if discrete:
            stay = np.floor(stay) + 1
        if aging is not None:
            if here.aged > 0:
                then, due, tries = thin(source, aging, here, moves, now, budget - steps)
                stay, steps = then - now, steps + tries
                if due <= FAULT:
                    now, outcome = then, due
                    break
            if steps >= budget or min(now + stay, until) > aging.edges[-1]:  # or the path has outlived the bounds
                break
        if not now + stay <= limit:
            if until < np.inf:
                sums[here.cell] += until - now
            if now != until:
                move = NO_MOVE
            now, outcome = until, _TIME_UP
            break

        if due != CONSTANT_MOVE:
            move, state, event = due, moves[due].target, moves[due].event
            first, size = states[state].first, states[state].size
        else:
            move, state, event, first, size = choose(slots, first, size, bits)
        there = states[state]
        fails = here.up & ~there.up
        now, failed, steps = now + stay, failed + fails, steps + 1
        sums[here.cell] += stay
        sums[event] += 1  # also for a move without an event, since the processor could not predict a test
        if first_down == np.inf and fails:
            first_down = now
        if there.stop:
            outcome = _STOPPED
            break
    sums[failures] += failed
    sums[-1] = 0  # the moves without an event
    return (state, now, first_down), outcome, move, steps


@hot_loop
def _add_rate(rates: Floats, move: Any, rate: float, failures: int) -> None:
    if move.fails:
        rates[0] += rate
    if move.event - failures < rates.size:
        rates[move.event - failures] += rate


@inlined
def _fill_intensities(rates: Floats, chain: Chain, aging: Aging | None, here: Any, time: float) -> None:
    for index in range(here.first, here.first + here.size):
        move = chain.moves[index]
        rate = move.rate
        if aging is not None and move.aging >= 0:
            rate = max(0.0, rate_at(aging, move.aging, time))
        _add_rate(rates, move, rate, chain.failures)
