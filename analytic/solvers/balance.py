"""Compiled loops on the balance equations of a large chain, which is given by the rates into each state.

None of them subtracts, so tiny probabilities keep their digits. No probability falls below a floor.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from analytic.solvers.team import unsigned
from simrel.arrays import Floats, Ints
from simrel.jit.decorators import kernel, summing

FLOOR = 1e-280
SOLID = 1e-240  # smaller shares are too near the floor to be accurate
WITHIN = np.iinfo(np.uint32).max  # in place of a coarse entry, for a move within one group
_STRONG = 0.25  # of a state's strongest link


class Inflows(NamedTuple):
    """The moves into state j are the entries from first[j] to first[j + 1]. Indices are unsigned, which is faster."""

    first: Ints
    source: Ints
    rate: Floats
    stay: Floats  # by state: one over the rate of leaving it
    floor: float = FLOOR

    @classmethod
    def of(cls, by_target: csr_array | csc_array, leaving: Floats) -> "Inflows":
        """In a unit of time in which the fastest state is left at the rate 1."""
        fastest = leaving.max()
        return cls(unsigned(by_target.indptr), unsigned(by_target.indices), by_target.data / fastest, fastest / leaving)


@summing
def sweep(inflows: Inflows, shares: Floats, backward: bool) -> None:
    """Gauss-Seidel: give one state after another the share that balances its inflow."""
    first, source, rate, stay, floor = inflows
    for count in range(shares.size):
        state, inflow = np.uint64(shares.size - 1 - count if backward else count), 0.0
        for entry in range(first[state], first[state + np.uint64(1)]):
            inflow += rate[entry] * shares[source[entry]]
        shares[state] = max(inflow * stay[state], floor)


@summing
def sweep_part(inflows: Inflows, shares: Floats, backward: bool, before: Floats, low: int, high: int) -> None:
    """The same for the states from `low` to `high`. Other threads sweep the rest, which is read from `before`."""
    first, source, rate, stay, floor = inflows
    for count in range(high - low):
        state, inflow = high - 1 - count if backward else low + count, 0.0
        for entry in range(first[state], first[state + 1]):
            other = source[entry]
            inflow += rate[entry] * (shares[other] if low <= other < high else before[other])
        shares[state] = max(inflow * stay[state], floor)


@kernel
def pair_up(first: Ints, neighbour: Ints, strength: Floats) -> Ints:
    """The group of each state, from its links. It pairs with a strongly linked free state, or joins the nearest one."""
    group, groups = np.full(first.size - 1, -1, np.int32), 0
    for state in range(group.size):
        if group[state] >= 0:
            continue
        nearest, strongest, free, strongest_free = state, 0.0, -1, 0.0
        for link in range(first[state], first[state + 1]):
            if strength[link] > strongest:
                nearest, strongest = neighbour[link], strength[link]
            if strength[link] > strongest_free and group[neighbour[link]] < 0:
                free, strongest_free = neighbour[link], strength[link]
        if free >= 0 and strongest_free >= _STRONG * strongest:
            group[free] = group[state] = groups
            groups += 1
        elif nearest != state:
            group[state] = group[nearest]
        else:
            group[state], groups = groups, groups + 1
    return group


@kernel
def coarse_pattern(inflows: Inflows, group: Ints, members: Ints, groups: int) -> tuple[Ints, Ints, Ints]:
    """The `first` and `source` of the chain of the groups, and the entry there of each move. `members` are by group."""
    first, source = np.zeros(groups + 1, np.uint32), np.empty(inflows.source.size, np.uint32)
    entry_of, latest, entries = np.empty(inflows.source.size, np.uint32), np.full(groups, -1, np.int64), 0
    for state in members:
        own = group[state]
        for entry in range(inflows.first[state], inflows.first[state + 1]):
            other = group[inflows.source[entry]]
            if other != own and latest[other] < first[own]:
                latest[other], source[entries] = entries, other
                entries += 1
            entry_of[entry] = WITHIN if other == own else latest[other]
        first[own + 1] = entries
    return first, source[:entries].copy(), entry_of


@kernel
def aggregate(fine: Inflows, shares: Floats, group: Ints, entry_of: Ints, coarse: Inflows, within: Floats) -> Floats:
    """Fill in the rates between the groups, and each state's share `within` its group. Gives the groups' shares."""
    totals = np.zeros(coarse.stay.size)
    for state in range(shares.size):
        totals[np.uint32(group[state])] += shares[state]
    for state in range(shares.size):
        within[state] = shares[state] / totals[np.uint32(group[state])]
    coarse.rate[:], coarse.stay[:] = coarse.floor, 0.0
    for entry in range(entry_of.size):
        if entry_of[entry] != WITHIN:
            coarse.rate[entry_of[entry]] += fine.rate[entry] * within[fine.source[entry]]
    for entry in range(coarse.rate.size):
        coarse.stay[coarse.source[entry]] += coarse.rate[entry]
    for state in range(coarse.stay.size):
        coarse.stay[state] = 1 / coarse.stay[state]
    return totals


@kernel
def disaggregate(shares: Floats, group: Ints, within: Floats, totals: Floats, floor: float) -> None:
    """Spread each group's new share over its states as before. The shares then add up to 1."""
    scale = 1 / totals.sum()
    for state in range(shares.size):
        shares[state] = max(within[state] * (totals[np.uint32(group[state])] * scale), floor)


@kernel
def eliminate_small(inflows: Inflows, shares: Floats) -> None:
    """The stationary shares of a few states, by GTH elimination."""
    size = shares.size
    rates, leaving = np.zeros((size, size)), np.ones(size)
    for state in range(size):
        for entry in range(inflows.first[state], inflows.first[state + 1]):
            rates[inflows.source[entry], state] += inflows.rate[entry]
    for last in range(size - 1, 0, -1):
        leaving[last] = max(rates[last, :last].sum(), inflows.floor)
        for other in range(last):
            rates[last, other] /= leaving[last]
        for state in range(last):
            for other in range(last if rates[state, last] > 0 else 0):
                rates[state, other] += rates[state, last] * rates[last, other]
    shares[0] = 1.0
    for last in range(1, size):
        inflow = 0.0
        for state in range(last):
            inflow += shares[state] * rates[state, last]
        shares[last] = inflow / leaving[last]
        total = shares[: last + 1].sum()  # scaled as it goes, since the first state may be the rarest by far
        for state in range(last + 1):
            shares[state] = max(shares[state] / total, inflows.floor)


@kernel
def walk(first: Ints, target: Ints, rate: Floats, uniforms: Floats) -> Ints:
    """The states of a path from state 0, with one move for each of the uniform numbers."""
    state, path = 0, np.empty(uniforms.size, np.int64)
    for move, uniform in enumerate(uniforms):
        entry, left = first[state], uniform * rate[first[state] : first[state + 1]].sum()
        while left > rate[entry] and entry + 1 < first[state + 1]:
            entry, left = entry + 1, left - rate[entry]
        state = path[move] = target[entry]
    return path


@kernel
def distances(first: Ints, target: Ints) -> Ints:
    """The fewest moves from state 0 to each state of an irreducible chain."""
    found, queue, queued = np.full(first.size - 1, -1, np.int32), np.zeros(first.size - 1, np.int32), 1
    found[0] = 0
    for place in range(queue.size):
        state = queue[place]
        for entry in range(first[state], first[state + 1]):
            if found[target[entry]] < 0:
                found[target[entry]], queue[queued], queued = found[state] + 1, target[entry], queued + 1
    return found
