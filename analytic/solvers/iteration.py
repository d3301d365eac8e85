"""The stationary shares of a large sparse chain by iteration, each to its own relative accuracy.

A *round* is four Gauss-Seidel sweeps, forward and backward in turn. Where that gains slowly it becomes a cycle of
multilevel aggregation, then a deeper one, and at last a cautious one.

Two iterations run side by side, on different cores:

1. One starts with all probability in the states of a short path, which suits a chain with a strong drift. The other
   starts with equal shares, which suits one without. A few rounds show which of them is nearer.
2. The other is replaced by a random distortion of that one, and both go on until they stand still and agree. A small
   change alone would prove little where parts of a chain hardly communicate.
3. Large changes dilute the distortion, and agreement would then prove little too. So it is renewed after them.
"""

import math
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from analytic import progress
from analytic.solvers import balance
from analytic.solvers.acceleration import Accelerator
from analytic.solvers.aggregation import CAUTIOUS_CYCLE, V_CYCLE, W_CYCLE, Cycle, groupings
from analytic.solvers.balance import FLOOR, SOLID, Inflows
from analytic.solvers.team import Team, cores, equal_parts
from simrel.arrays import Floats

SETTLED, AGREED = 3e-11, 3e-10  # the largest relative change in a round, and difference between the two
_ROUGH, _COLLAPSE = 0.5, 0.99  # relative changes of a share that is not yet near its limit, and nowhere near it
_DISTORTION, _RENEWED = 0.2, 1e-5  # relative. The smaller one is made once the changes have fallen to its size.
_FLOORS = FLOOR, FLOOR / 1000  # a trap that is filled from the floor then makes the two differ
_FLOORS_APART, _STILL = 0.9, 1e-14  # a difference that no distortion makes, and a change that is only rounding
_SWEEPS = 4
_SHAPES = V_CYCLE, W_CYCLE, CAUTIOUS_CYCLE  # as the rounds become deeper than sweeps alone
_FEWEST_TRIAL_ROUNDS, _MOST_TRIAL_ROUNDS = 3, 10
_ROUGH_ROUNDS = (6, 30)  # after which the rounds become deeper, if some share still changes by more than _ROUGH
_ROUNDS_TO_GO = (60, 60)  # or if so many more seem to be needed
_WINDOW = 5  # rounds over which that is measured
_STALL = 60  # rounds without gain, after which a W-cycle becomes cautious, and a cautious one gives up
_MOST_ROUNDS = 1000
_ENTRIES_PER_THREAD, _ENTRIES_PER_PART = 30_000, 500_000  # with fewer, waiting for a thread takes longer than the work
_RUNS = 16
_WALK = 20_000


class Iterated(NamedTuple):
    """Two answers, and the largest relative change of a share in the last round."""

    answers: tuple[Floats, Floats]
    change: float
    method: str


class _Iterate:
    """One of the two iterations. The threads of its team sweep a part of the states each."""

    def __init__(self, inflows: Inflows, shares: Floats, team: Team) -> None:
        self.inflows, self.shares, self.team = inflows, shares, team
        self.accelerator = Accelerator(shares.size, inflows.floor)
        self.cycle: Cycle | None = None
        self._parts = equal_parts(inflows.first, team.size)

    def round(self) -> float:
        result = self.accelerator.room()
        result[:] = self.shares
        if self.cycle:
            self.cycle(result)
        else:
            for count in range(_SWEEPS):
                self.sweep(result, count % 2 == 1)
        return self.accelerator.advance(self.shares)

    def sweep(self, shares: Floats, backward: bool) -> None:
        if self.team.size == 1:
            balance.sweep(self.inflows, shares, backward)
        else:
            sweep_part = partial(balance.sweep_part, self.inflows, shares, backward, shares.copy())
            self.team.together([partial(sweep_part, low, high) for low, high in self._parts])


def iterate(rates: csr_array) -> Iterated:
    """For an irreducible chain. It ends when the answers agree, or when more rounds do not help."""
    pair = 2 if cores() > 1 and rates.nnz > 2 * _ENTRIES_PER_THREAD else 1
    parts = max(1, min(cores() // 2, rates.nnz // _ENTRIES_PER_PART))
    with ExitStack() as stack:
        team, *own_teams = (stack.enter_context(Team(size)) for size in (pair, parts, parts))
        inflows = Inflows.of(rates.tocsc(), rates.sum(axis=1))
        iterates = [
            _Iterate(inflows._replace(floor=floor), start, own)
            for floor, start, own in zip(_FLOORS, _starts(rates, inflows), own_teams, strict=True)
        ]
        return _Pair(iterates, team).run()


def _starts(rates: csr_array, inflows: Inflows) -> tuple[Floats, Floats]:
    """The first is a whole stretch of a path, since a sweep could overwrite a single state before it is read."""
    size, uniforms = rates.shape[0], np.random.default_rng(0).random(_WALK)
    path = balance.walk(rates.indptr, rates.indices, rates.data, uniforms)[-_WALK // 10 :]
    times = np.bincount(path, inflows.stay[path], size)
    return np.maximum(times / times.sum(), FLOOR), np.full(size, 1 / size)


class _Pair:
    """The two iterations, which make their rounds in step."""

    def __init__(self, iterates: list[_Iterate], team: Team) -> None:
        self.iterates, self.team = iterates, team
        self.depth = 0
        self.changes: list[float] = []  # since the last distortion, or since the rounds last became deeper
        self.distortion = 0.0  # how much of it must be left in a part that the rounds do not correct

    def run(self) -> Iterated:
        one, other = self.iterates
        self._distort(*self._better_first(), _DISTORTION)
        done = 0.0
        for _ in range(_MOST_ROUNDS):
            self.changes.append(change := self._round())
            done = max(done, math.log(change + SETTLED) / math.log(SETTLED))  # the share of the digits
            progress.report("the long run", done)
            if change < _RENEWED and self.distortion < _RENEWED / 2:
                self._distort(one, other, _RENEWED)
                continue
            if change <= SETTLED:
                gap = relative_gaps(one.shares, other.shares).max()
                if gap <= AGREED or (gap > _FLOORS_APART and change <= _STILL):
                    break
            is_slow = self._is_slow() if self.depth < len(_ROUGH_ROUNDS) else self._has_stalled()
            if math.isnan(change) or (is_slow and self.depth == len(_SHAPES)):
                break
            if is_slow:
                self._go_deeper()
        method = "multilevel aggregation" if self.depth else "Gauss-Seidel"
        return Iterated((one.shares, other.shares), change, f"{method}, from two starts")

    def _round(self) -> float:
        changes = self.team.together([each.round for each in self.iterates])
        self.distortion *= 1 - changes[0]  # a share that doubles dilutes its distortion by half
        return float(np.max(changes))

    def _distort(self, leader: _Iterate, follower: _Iterate, by: float) -> None:
        """Each share is distorted, and so is each of some runs of states, since a large part would average that out."""
        rng, size = np.random.default_rng(1), leader.shares.size
        by_run = rng.uniform(1 - by, 1 + by, _RUNS).repeat(math.ceil(size / _RUNS))[:size]
        follower.shares[:] = leader.shares * rng.uniform(1 - by, 1 + by, size) * by_run
        follower.shares /= follower.shares.sum()
        follower.accelerator.forget()
        self.distortion, self.changes = by, []

    def _better_first(self) -> tuple[_Iterate, _Iterate]:
        """Shares that are far too large shrink slowly. So equal shares lead only if they soon stop shrinking fast."""
        from_path, from_all = self.iterates
        for rounds in range(1, _MOST_TRIAL_ROUNDS + 1):
            change_from_path, change_from_all = self.team.together([from_path.round, from_all.round])
            if change_from_all < min(change_from_path, _ROUGH):
                return from_all, from_path
            if change_from_path < _ROUGH or (rounds >= _FEWEST_TRIAL_ROUNDS and change_from_all > _COLLAPSE):
                break
        return from_path, from_all

    def _is_slow(self) -> bool:
        if self.changes[-1] > _ROUGH:
            return len(self.changes) >= _ROUGH_ROUNDS[self.depth]
        if self.changes[-1] <= _STILL:  # yet the two differ. A gain would be a ratio of rounding errors, or of zeros.
            return True
        if len(self.changes) <= _WINDOW or self.changes[-1 - _WINDOW] > _ROUGH:
            return False
        gain = self.changes[-1] / max(self.changes[-1 - _WINDOW], _STILL)
        # Where the changes are tiny and the two still differ, they must become tinier yet.
        return not gain ** (_ROUNDS_TO_GO[self.depth] / _WINDOW) < min(SETTLED / self.changes[-1], 1e-3)

    def _go_deeper(self) -> None:
        if self.changes[-1] > _ROUGH:  # a new distortion then loses no digits
            self._distort(self.iterates[0], self.iterates[1], _DISTORTION)
        shape, self.depth, self.changes = _SHAPES[self.depth], self.depth + 1, []
        levels = groupings(self.iterates[1].inflows, self.iterates[1].shares, shape)
        for each in self.iterates:
            each.cycle = Cycle(each.inflows, levels, each.sweep, shape)
            each.accelerator.forget()

    def _has_stalled(self) -> bool:
        earlier, recent = self.changes[:-_STALL], self.changes[-_STALL:]
        return bool(earlier) and not min(recent) < min(earlier) / 2


def relative_gaps(one: Floats, other: Floats) -> Floats:
    """By state, the relative difference between two shares."""
    return np.asarray(np.abs(one - other) / np.maximum(np.maximum(one, other), SOLID))
