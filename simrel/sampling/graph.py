"""What the possible moves of a model say before any path is run: what can be reached, and what is telling."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from simrel.arrays import Flags, Floats, Ints, distances_in, reachable_along
from simrel.sampling.survey import MOST_PROBE_STARTS, OutOfReach

TRANSIENT = -1
# Each class costs a column of every path's record, and one that has moves also a pilot and probes.
_MOST_CLASSES, _MOST_ACTIVE_CLASSES = 2000, 100
_MOST_MOVES, _MOST_WORK = 3000, 10**8  # of the sweeps in `visit_bounds`: under a second


@dataclass(frozen=True, kw_only=True)
class Graph:
    """The first three arrays are by move, and the others by state."""

    source: Ints
    target: Ints
    chance: Floats  # that it is the next move out of its source
    start: Flags
    up: Flags
    leaving: Floats  # the rate of all its moves together
    stakes: Floats  # the size of the rewards that it earns
    unexplored: Flags  # it may have further moves

    @property
    def size(self) -> int:
        """The number of states."""
        return self.up.size

    def reached(self, *, up_only: bool = False) -> Flags:
        """The states that a path can enter; with `up_only`, the up states that it can enter before it goes down."""
        used = self.up[self.source] if up_only else slice(None)
        return reachable_along(self.source[used], self.target[used], self.start) & (self.up | (not up_only))

    def may_never_fail(self) -> bool:
        """Whether a path can reach, without going down, a state from which it never can."""
        at_risk = reachable_along(self.target, self.source, ~self.up | self.unexplored)
        return bool((self.reached(up_only=True) & ~at_risk).any())

    def closed_classes(self) -> Ints:
        """For each state, the number of its closed class; TRANSIENT if it is not known to be in one that is reached."""
        _, label = connected_components(self._arcs(), connection="strong")
        can_be_left = np.append(label[self.source[label[self.source] != label[self.target]]], label[self.unexplored])
        recurrent = self.reached() & ~np.isin(label, can_be_left)
        classes = np.full(self.size, TRANSIENT)
        classes[recurrent] = np.unique(label[recurrent], return_inverse=True)[1]
        return classes

    def distances_from(self, state: int) -> Floats:
        """The fewest moves to each state."""
        return distances_in(self._arcs(), np.array([state]))

    def _arcs(self) -> csr_array:
        return csr_array((np.ones(self.source.size), (self.source, self.target)), (self.size, self.size))

    def members_of_classes(self) -> list[Ints] | OutOfReach:
        """The states of each closed class, unless the classes are too many to sample."""
        classes = self.closed_classes()
        count, active = int(classes.max()) + 1, set(classes[self.source].tolist()) - {TRANSIENT}
        if count > _MOST_CLASSES or len(active) > _MOST_ACTIVE_CLASSES:
            return OutOfReach(f"paths were cut off: {count:,} closed classes are too many to sample")
        return [np.flatnonzero(classes == number) for number in range(count)]

    def telling_states(self, among: Ints) -> Ints:
        """In turn: the slowest states, those behind the least likely moves, the dearest, the fastest, and any."""
        rarest = np.ones(self.size)
        np.minimum.at(rarest, self.target[self.chance > 0], self.chance[self.chance > 0])
        scattered = np.random.default_rng(0).random(self.size)
        keys = self.leaving, rarest, -(self.stakes + ~self.up), -self.leaving, scattered
        in_turn = np.column_stack([among[np.argsort(key[among], kind="stable")] for key in keys])
        return np.array(list(dict.fromkeys(in_turn[:MOST_PROBE_STARTS].ravel()))[:MOST_PROBE_STARTS], np.int64)

    def visit_bounds(self, regeneration_state: int) -> Floats:
        """For each state, a bound on the chance that a cycle enters it, or any state as unlikely.

        That is the visits within some moves, plus the chance that the cycle goes on longer, times the number of states.
        """
        onward = self.chance * (self.target != regeneration_state)
        here, visits = np.eye(1, self.size, regeneration_state)[0], np.zeros(self.size)
        for _ in range(min(_MOST_MOVES, _MOST_WORK // (onward.size + self.size))):
            visits += here
            here = np.bincount(self.target, onward * here[self.source], self.size).astype(float)
            if here.sum() < 1e-25:
                break
        return np.asarray(np.minimum((visits + here.sum()) * self.size, 1.0))
