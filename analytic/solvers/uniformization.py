"""A sparse chain at finite times: step it, and mix the steps by the chance that a Poisson clock has ticked so often.

Let q be at least the fastest rate of leaving a state. Then P = I + Q / q is a transition matrix, and exp(Qt) = exp(-qt)
exp(qtP). So with N a Poisson count of mean qt, and v(k) the distribution after k steps of P, the distribution at t is
the sum of P(N = k) v(k). Its integral up to t is the sum of P(N > k) v(k) / q. No term is negative, and the error of a
truncated sum is at most the Poisson probability that was left out.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.special import pdtr, pdtrc

from analytic import progress
from analytic.solvers.chain import Accuracy, Chain, TransientValues
from analytic.solvers.team import Team, cores
from simrel.arrays import Floats
from simrel.model.errors import Refusal

_LONG_WORK, _TRIAL_WORK, _MOST_WORK = 2e9, 1e10, 5e11  # multiplications, at 2e9 a second on each core
_STEP_OVERHEAD = 10_000
_LONG_TICKS = 3000  # fewer steps cost less than finding the limit would
_COMPILED_STATES = 5000  # a smaller chain is not worth loading Numba for
_BATCH, _LARGE_BATCH, _LARGE_STATES = 16, 4, 1_000_000  # steps that are mixed at once
_PIECE = 20_000  # states
_STEPS_PER_LOOK = 64  # at the distance from the limit
_ENTRIES_PER_THREAD = 200_000  # with fewer, waiting for a thread takes longer than its work
_SPARSE_COST = 4  # of a multiplication in a sparse product, in those of a dense one


def work(chain: Chain, until: float) -> float:
    """About how many multiplications `uniformize` needs to reach that time."""
    ticks = chain.pace * until
    return float(ticks + 8 * math.sqrt(ticks) + 25) * (int(chain.step.nnz) + _STEP_OVERHEAD)


def uniformize(
    chain: Chain, times: Floats, weights: csr_array, start: Floats, limit: Callable[[], tuple[Floats, Accuracy]]
) -> TransientValues:
    """The weighted sums at the ascending `times`. In discrete time the clock is certain, and this is plain iteration.

    `limit` gives the long run. It is called only if the way is so long that stopping early would pay.
    """
    with Team(max(1, min(cores(), chain.step.nnz // _ENTRIES_PER_THREAD))) as team:
        return _uniformize(_Mixture(chain, times, weights, team), times[-1], start, limit)


def _uniformize(
    mixture: "_Mixture", until: float, start: Floats, limit: Callable[[], tuple[Floats, Accuracy]]
) -> TransientValues:
    chain, batch, error = mixture.chain, mixture.batch, mixture.truncation_error()
    method = "vector iteration" if chain.discrete else "uniformization"
    is_long = work(chain, until) > _LONG_WORK and mixture.ticks[-1] > _LONG_TICKS
    vectors, advance = _stepper(chain.step, batch, mixture.team)
    vectors[0] = start
    for count in range(0, mixture.steps, batch):
        if is_long and count % _STEPS_PER_LOOK == 0 and mixture.is_between_windows(count):
            # The distance from the limit never grows, so once it is negligible the rest is known.
            shares, accuracy = limit()
            if (distance := float(np.abs(vectors[0] - shares).sum())) < accuracy.negligible_distance:
                mixture.finish_with(shares, count)
                return mixture.result(f"{method} until stationary", max(error, distance))
            _require_affordable(chain, until, count)
        progress.report("finite times", count / mixture.steps)
        steps = min(batch, mixture.steps - count)
        advance(steps)
        mixture.add(vectors[:steps], count)
        vectors[0] = vectors[steps]
    return mixture.result(method, error)


def _stepper(matrix: csr_array, batch: int, team: Team) -> tuple[Floats, Callable[[int], None]]:
    """Room for a batch of distributions, and a function that fills in so many steps after the first of them."""
    if matrix.shape[0] > _COMPILED_STATES:
        from analytic.solvers.stepping import Stepper

        stepper = Stepper(matrix, batch, team)
        return stepper.vectors, stepper.advance
    vectors = np.empty((batch + 1, matrix.shape[0]))

    def advance(steps: int) -> None:
        for step in range(steps):
            vectors[step + 1] = matrix @ vectors[step]

    return vectors, advance


def _require_affordable(chain: Chain, until: float, steps_made: int) -> None:
    if work(chain, until) > _MOST_WORK and steps_made * (chain.step.nnz + _STEP_OVERHEAD) > _TRIAL_WORK:
        raise Refusal(
            f"t = {until:g} needs {chain.pace * until:.2g} steps on {chain.size:,} states, which would take too long. "
            "The model is too stiff for its size: it has both very fast and very slow rates. "
            "Ask for earlier times, or use fewer states"
        )


class _Mixture:
    """The two sums over the steps, for every time.

    A time's *window* holds the counts of ticks, from `first` to `last`, whose Poisson probability matters.
    """

    def __init__(self, chain: Chain, times: Floats, weights: csr_array, team: Team) -> None:
        self.chain, self.weights, self.ticks, self.team = chain, weights, chain.pace * times, team
        spread = 0 if chain.discrete else 7.5 * np.sqrt(self.ticks) + 15
        self.first, self.last = np.maximum(np.floor(self.ticks - spread), 0), np.ceil(self.ticks + spread)
        self.steps = int(self.last[-1]) + 1
        # With few times it is cheaper to mix whole vectors, and to weigh them once at the end.
        weighing = _SPARSE_COST * (weights.nnz + _STEP_OVERHEAD) + times.size * weights.shape[0]
        self.weigh_first = weighing < times.size * chain.size
        self.batch = _BATCH if chain.size < _LARGE_STATES else _LARGE_BATCH
        width = weights.shape[0] if self.weigh_first else chain.size
        self.now, self.total = np.zeros((times.size, width)), np.zeros((times.size, width))
        self.passed = np.zeros(width)  # the plain sum of all steps so far
        self.final: Floats = np.zeros(chain.size)
        self.windows: dict[int, Floats] = {}  # the open ones, by the index of their time

    def truncation_error(self) -> float:
        """The largest Poisson probability outside a window."""
        if self.chain.discrete:
            return 0.0
        below = np.where(self.first > 0, pdtr(self.first, self.ticks), 0)
        return float((pdtrc(self.last, self.ticks) + below).max())

    def is_between_windows(self, count: int) -> bool:
        return not self.windows and bool(self.first[-1] >= count)

    def add(self, vectors: Floats, count: int) -> None:
        """Mix in a batch: the distributions after `count` steps and after each of the next few."""
        self._open_windows(count)
        mixes = {index: self._part_of_window(index, count, len(vectors)) for index in self.windows}
        if self.weigh_first:
            if (latest := self.ticks.size - 1) in mixes:
                self._add_mixes([self.final], mixes[latest][:1], vectors)
            vectors = np.array(self.team.together([partial(self.weights.dot, vector) for vector in vectors]))
        sums = [self.passed, *(table[index] for index in mixes for table in (self.now, self.total))]
        self._add_mixes(sums, np.vstack([np.ones(len(vectors)), *mixes.values()]), vectors)
        self.windows = {
            index: window for index, window in self.windows.items() if self.last[index] >= count + self.batch
        }

    def _add_mixes(self, sums: list[Floats], mixes: Floats, vectors: Floats) -> None:
        """Add to each sum its mix of the vectors, a piece at a time so that the mixes stay in the cache."""

        def add_piece(piece: slice) -> None:
            for total, mixed in zip(sums, mixes @ vectors[:, piece], strict=True):
                total[piece] += mixed

        begins = range(0, vectors.shape[1], _PIECE)
        self.team.together([partial(add_piece, slice(begin, begin + _PIECE)) for begin in begins])

    def _open_windows(self, count: int) -> None:
        for index in np.flatnonzero((self.first >= count) & (self.first < count + self.batch)).tolist():
            self.windows[index] = _window(self.ticks[index], self.first[index], self.last[index], self.batch)
            self.total[index] = self.passed  # before the window, P(N > k) is 1

    def _part_of_window(self, index: int, count: int, steps: int) -> Floats:
        begin = count - int(self.first[index]) // self.batch * self.batch
        return self.windows[index][:, begin : begin + steps]

    def finish_with(self, shares: Floats, count: int) -> None:
        """Fill in the times that are still to come, if every step from `count` on has this distribution."""
        waiting = self.first >= count
        self.now[waiting] = self.weights @ shares if self.weigh_first else shares
        self.total[waiting] = self.passed + (self.ticks[waiting, None] - count) * self.now[waiting]
        self.final = shares

    def result(self, method: str, error: float) -> TransientValues:
        final, now, total = self.final, self.now, self.total
        if not self.weigh_first:
            final, now, total = now[-1], (self.weights @ now.T).T, (self.weights @ total.T).T
        error = max(error, abs(float(final.sum()) - 1))
        if not error < 1e-9:
            raise Refusal(f"the probabilities at finite times have an error of {error:.1g}; ask for earlier times")
        accuracy = Accuracy(method, self.chain.size, "error bound", error)
        return TransientValues(now, total / self.chain.pace, final, accuracy)


def _window(mean: float, first: float, last: float, batch: int) -> Floats:
    """Poisson probabilities and upper tails from `first` to `last`, padded to whole batches.

    They are built from their ratios, which stay accurate for a large mean.
    """
    with np.errstate(divide="ignore"):
        logs = np.append(0, np.cumsum(np.log(mean / np.arange(first + 1, last + 1))))
    chances = np.pad(np.exp(logs - logs.max()), (int(first) % batch, batch))
    chances /= chances.sum()
    return np.array([chances, np.append(np.cumsum(chances[:0:-1])[::-1], 0)])
