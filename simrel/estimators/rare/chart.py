"""A rough map of a system: the states and moves that were met, and how fast each clock ends a stay there.

It only steers, so it may be wrong. A general time is charted as an exponential one with the rate that it was seen to
have in each state, and so is the last of the question's times. Where that is too rough, a node is a state together with
the *stages* that some of these times have reached.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simrel.arrays import Flags, Floats, Ints
from simrel.estimators.rare.particles import Arrivals, Dynamics, Particles
from simrel.sampling.simulators import Likeness

START = 0  # the node before time 0
_KEPT_STAYS = 4.0  # what is measured of a node counts as so many stays, once newer measurements come

Keys = NDArray[np.uint64]


@cache
def _multipliers(columns: int) -> Keys:
    return np.random.default_rng(0).integers(2**63, size=columns, dtype=np.uint64) * np.uint64(2) + np.uint64(1)


def hashed(rows: NDArray[Any]) -> Keys:
    """A number for each row of whole numbers. Two rows very seldom share one, and that would only mislead the chart."""
    return np.asarray(np.einsum("nc,c->n", rows.astype(np.int64).view(np.uint64), _multipliers(rows.shape[1])))


def keys_of(particles: Particles, dynamics: Dynamics, likeness: Likeness) -> Keys:
    """Particles in alike states and in the same stages have one key."""
    traits = likeness.traits(particles.states) if likeness.traits else particles.states
    return hashed(np.hstack([traits, dynamics.stages(particles)]) if dynamics.staged.any() else traits)


class Edges(NamedTuple):
    """The outcomes of loaded trials. Each entry stands for `trials` of them, whose ratios add up to `ratio`."""

    source: Ints
    family: Ints  # of the winning clock
    target: Ints
    fresh: Flags
    ended: Flags
    trials: Floats
    ratio: Floats
    jumps: Floats  # by column: the size of what one of them adds

    def merged(self) -> "Edges":
        """One entry for each outcome."""
        keys = hashed(np.column_stack([*self[:5], self.jumps != 0]))
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        trials, ratio = (np.asarray(np.bincount(place, part), float) for part in (self.trials, self.ratio))
        return Edges._make(part[first] for part in self)._replace(trials=trials, ratio=ratio)


@dataclass
class _Measured:
    """Sums over the stays that were seen in each node."""

    stays: Floats
    exposure: Floats  # their total length
    last: Floats  # their chances to end at the last time
    rates: Floats  # by family without memory: its rate in each stay
    wins: Floats  # by family: its chance to end each stay
    nominal: Floats  # by family of general times: its speed over its mean, in each stay


class Chart:
    """A node stands for alike states, and a family for alike clocks. Node START has no state."""

    def __init__(self, dynamics: Dynamics, likeness: Likeness, most_nodes: int) -> None:
        self.dynamics, self.likeness = dynamics, likeness
        self.nodes: dict[int, int] = {}  # by key
        self.most_nodes, self.expansions = most_nodes, np.zeros(most_nodes, np.int64)
        by_node, by_family = np.zeros((3, most_nodes)), np.zeros((3, most_nodes, likeness.families.max() + 1))
        self._measured = _Measured(*by_node, *by_family)
        self._node_of_state: dict[int, int] = {}
        self._examples: list[Particles] = []
        self._edges: list[Edges] = []

    @property
    def size(self) -> int:
        """The number of nodes. Once the chart is full, the last one stands for all further states."""
        return min(1 + len(self.nodes), self.most_nodes)

    @property
    def is_full(self) -> bool:
        return self.size == self.most_nodes

    @property
    def frontier(self) -> Flags:
        """The nodes that paths go on from, but whose moves were not tried."""
        edges = self.edges
        return np.asarray(
            np.isin(np.arange(self.size), edges.target[~edges.ended]) & (self.expansions[: self.size] == 0)
        )

    @property
    def variants(self) -> Ints:
        """By node: how many different states were met in it; 1 if no states are alike."""
        return np.maximum(np.bincount(list(self._node_of_state.values()), minlength=self.size), 1)

    @property
    def examples(self) -> Particles:
        """A particle in each node but START."""
        self._examples = [Particles.joined(self._examples)]
        return self._examples[0]

    @property
    def edges(self) -> Edges:
        if len(self._edges) > 1:
            self._edges = [Edges(*map(np.concatenate, zip(*self._edges, strict=True))).merged()]
        return self._edges[0]

    def locate(self, particles: Particles) -> Ints:
        """The node of each particle, which is made if it is new."""
        keys, first, place = np.unique(
            keys_of(particles, self.dynamics, self.likeness), return_index=True, return_inverse=True
        )
        nodes, new = [], []
        for key, example in zip(keys.tolist(), first.tolist(), strict=True):
            if key not in self.nodes and not self.is_full:
                self.nodes[key] = self.size
                new.append(example)
            nodes.append(self.nodes.get(key, self.most_nodes - 1))
        if new:
            self._examples.append(particles[np.array(new)])
        found = np.array(nodes, np.int64)[place]
        if self.likeness.traits:
            self._node_of_state.update(zip(hashed(particles.states).tolist(), found.tolist(), strict=True))
        return found

    def note_trials(self, sources: Ints, clocks: Ints, arrivals: Arrivals) -> Ints:
        """Note where these loaded moves led, and give their nodes."""
        targets, families = self.locate(arrivals.particles), self.likeness.families[clocks]
        outcomes = arrivals.fresh, arrivals.ended, np.ones(sources.size), arrivals.ratio, np.abs(arrivals.jumps)
        self._edges.append(Edges(sources, families, targets, *outcomes).merged())
        return targets

    def measure(self, rng: np.random.Generator, particles: Particles, nodes: Ints) -> None:
        """Run a race for each particle, to learn the rates in its node."""
        race, field, measured = self.dynamics.race, self.dynamics.field(particles), self._measured
        field = field._replace(until=np.full(nodes.size, self.dynamics.times[-1]))
        stays = race.run(rng, field)
        rates = race.shares(field.paces) * race.group_rate(field.paces)[:, None]
        wanted = np.broadcast_to(~race.memoryless | self.dynamics.staged.any(), rates.shape)
        wins, nominal = race.force_all(rng, field, wanted).weight, np.zeros(rates.shape)
        nominal[:, race.general] = field.paces[:, race.general] / [time.mean for time in race.times]
        np.add.at(measured.stays, nodes, 1)
        np.add.at(measured.exposure, nodes, stays.length)
        np.add.at(measured.last, nodes, race.last_time_chance(field))
        for sums, values in ((measured.rates, rates), (measured.wins, wins), (measured.nominal, nominal)):
            np.add.at(sums, (nodes[:, None], self.likeness.families), values)

    def fade(self) -> None:
        """Let the next measurements outweigh those so far."""
        kept = _KEPT_STAYS / np.maximum(self._measured.stays, _KEPT_STAYS)
        for sums in vars(self._measured).values():
            sums *= kept if sums.ndim == 1 else kept[:, None]

    def rates(self, as_nominal: Flags | None = None) -> tuple[Floats, Floats]:
        """By node: the rate of each family, and that of reaching the last time.

        `as_nominal` is like the dynamics' `staged`. Those times get one over their mean, whatever was measured.
        """
        stays, exposure, last, rates, wins, nominal = (sums[: self.size] for sums in vars(self._measured).values())
        stays, exposure = np.maximum(stays, 1)[:, None], np.maximum(exposure, 1e-200)[:, None]
        race, staged, horizon = self.dynamics.race, self.dynamics.staged, max(self.dynamics.times[-1], 1e-200)
        found = wins / exposure + (0 if staged.any() else rates / stays)
        # A listed time wins only when it runs out. Stays that are short beside it may all have missed that.
        is_unseen = (exposure * nominal < stays) & self._families_of(race.listed & ~staged[:-1])
        found = np.maximum(found, is_unseen * nominal / stays)
        ending = last / exposure[:, 0] if staged[-1] else (last + 1) / (exposure[:, 0] + horizon)
        if as_nominal is None:
            return found, ending
        found = np.where(self._families_of(as_nominal[:-1]), nominal / stays, found)
        return found, np.full(self.size, 1 / horizon) if as_nominal[-1] else ending

    def _families_of(self, times: Flags) -> Flags:
        families = self.likeness.families
        return np.isin(np.arange(families.max() + 1), families[self.dynamics.race.general[times]])
