"""Multilevel aggregation: a chain, the chain of its groups of states, the chain of their groups, and so on.

Sweeps settle the shares of neighbouring states quickly, but move probability over long distances, or through rare
moves, slowly. So a *cycle* joins the states into small groups, each weighted by the present shares, improves the shares
of the groups in the same way, and spreads them over their states again. The stationary shares are its fixed point.

G. Horton and S. T. Leutenegger (1994), "A multi-level solution algorithm for steady-state Markov chains",
ACM SIGMETRICS, 191-200.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from analytic.solvers import balance
from analytic.solvers.balance import Inflows
from analytic.solvers.team import unsigned
from simrel.arrays import Floats, Ints

_COARSEST = 128  # states, which are solved by elimination
_LEAST_FLOW = 1e-305  # no link may vanish
_KEPT = 0.3  # of the old shares, in a damped sweep

Sweep = Callable[[Floats, bool], None]


class Shape(NamedTuple):
    """How a cycle goes through the levels.

    With too few sweeps, the groups' correction overshoots where probability goes out by one way and returns by another.
    A cautious cycle is slow, but sweeps every level that could hide a rare move, and damps its sweeps so that
    probability cannot circle for ever.
    """

    visits: int  # of each level to the next
    sweeps: int  # of the chain itself, before and after the visits
    coarse_sweeps: int  # of the other levels
    is_cautious: bool = False


V_CYCLE = Shape(visits=1, sweeps=4, coarse_sweeps=4)
W_CYCLE = Shape(visits=2, sweeps=4, coarse_sweeps=2)
CAUTIOUS_CYCLE = Shape(visits=1, sweeps=2, coarse_sweeps=2, is_cautious=True)


class Grouping(NamedTuple):
    """How the states of one level make those of the next."""

    group: Ints  # by state
    first: Ints
    source: Ints
    entry_of: Ints

    @classmethod
    def of(cls, inflows: Inflows, group: Ints) -> "Grouping":
        members = np.argsort(group, kind="stable").astype(np.uint32)
        return cls(group, *balance.coarse_pattern(inflows, group, members, int(group.max()) + 1))

    def blank(self, floor: float) -> Inflows:
        """The next level, without its rates."""
        return Inflows(self.first, self.source, np.empty(self.source.size), np.empty(self.first.size - 1), floor)

    def coarse(self, inflows: Inflows, shares: Floats) -> tuple[Inflows, Floats]:
        """The next level and its shares."""
        coarse = self.blank(inflows.floor)
        return coarse, balance.aggregate(inflows, shares, self.group, self.entry_of, coarse, np.empty(shares.size))


def groupings(inflows: Inflows, shares: Floats, shape: Shape) -> list[Grouping]:
    """From the chain itself to a few groups. A group is a pair, or a pair of pairs, and those that have joined it."""
    found = []
    while shares.size > _COARSEST:
        group = _pairs_by_rate(inflows) if shape.is_cautious else _pairs_by_flow(inflows, shares)
        if not shape.is_cautious and group.max() >= _COARSEST:
            group = _pairs_by_flow(*Grouping.of(inflows, group).coarse(inflows, shares))[group]
        found.append(Grouping.of(inflows, group))
        inflows, shares = found[-1].coarse(inflows, shares)
    return found


def _pairs_by_flow(inflows: Inflows, shares: Floats) -> Ints:
    """Two states that exchange much probability have nearly the same relative error, so one factor corrects both."""
    flows = _by_target(inflows, np.maximum(inflows.rate * shares[inflows.source], _LEAST_FLOW))
    return _pairs(flows + flows.T)


def _pairs_by_rate(inflows: Inflows) -> Ints:
    """Needs no shares, so that wrong ones cannot put a rare move inside a group."""
    return _pairs(_by_target(inflows, inflows.rate).T.tocsr())


def _by_target(inflows: Inflows, entries: Floats) -> csr_array:
    size = inflows.stay.size
    return csr_array((entries, inflows.source.view(np.int32), inflows.first.view(np.int32)), (size, size))


def _pairs(links: csr_array) -> Ints:
    return balance.pair_up(unsigned(links.indptr), unsigned(links.indices), links.data)


class Cycle:
    """Improves shares in place. It has room of its own, so that several can run at once on the same groupings."""

    def __init__(self, inflows: Inflows, groupings: list[Grouping], sweep_finest: Sweep, shape: Shape) -> None:
        self.groupings, self.sweep_finest, self.shape = groupings, sweep_finest, shape
        self.levels = [inflows, *(grouping.blank(inflows.floor) for grouping in groupings)]
        self.within = [np.empty(grouping.group.size) for grouping in groupings]

    def __call__(self, shares: Floats, level: int = 0) -> None:
        if level == len(self.groupings):
            balance.eliminate_small(self.levels[level], shares)
            return
        (group, _, _, entry_of), within = self.groupings[level], self.within[level]
        self._sweeps(shares, level)
        totals = balance.aggregate(self.levels[level], shares, group, entry_of, self.levels[level + 1], within)
        for _ in range(1 if level + 1 == len(self.groupings) else self.shape.visits):
            self(totals, level + 1)
        balance.disaggregate(shares, group, within, totals, self.levels[level].floor)
        self._sweeps(shares, level)

    def _sweeps(self, shares: Floats, level: int) -> None:
        for count in range(self.shape.coarse_sweeps if level else self.shape.sweeps):
            backward, kept = count % 2 == 1, _KEPT * shares if self.shape.is_cautious else None
            if level:
                balance.sweep(self.levels[level], shares, backward)
            else:
                self.sweep_finest(shares, backward)
            if kept is not None:
                shares[:] = (1 - _KEPT) * shares + kept
