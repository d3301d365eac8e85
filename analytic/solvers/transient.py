"""A chain at finite times, by the method that suits its size and stiffness."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import pdtr, pdtrc

from analytic.solvers.chain import Accuracy, Chain
from analytic.solvers.stationary import limit
from simrel.model.arrays import Floats
from simrel.model.errors import Refusal

_ALWAYS_SQUARE = 200
_DENSE_STATES = 3000
_KEPT_RUNGS = 700  # states; a larger chain's rungs would take too much memory
_LONG_WORK, _TRIAL_WORK, _MOST_WORK = 1e9, 5e9, 2e11  # multiplications, at about 1e9 a second
_STEP_OVERHEAD = 10_000


class Course(NamedTuple):
    """Weighted sums over the states, a row per time."""

    now: Floats
    total: Floats  # integrated from 0; in discrete time, summed over the earlier steps
    final: Floats  # the whole distribution at the last time
    accuracy: Accuracy


class Transient:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._rungs: list[tuple[Floats, Floats]] = []

    @cached_property
    def limit(self) -> tuple[Floats, Accuracy]:
        return limit(self.chain)

    def course(self, times: Floats, weights: csr_array, start: Floats | None = None) -> Course:
        """One pass for all the times, which ascend, and all the rows of weights."""
        chain = self.chain
        start = chain.start if start is None else start
        ticks = chain.pace * times[-1]
        stepping = (ticks + 9 * math.sqrt(ticks) + 25) * (chain.step.nnz + _STEP_OVERHEAD)
        squaring = (8 + math.log2(1 + ticks)) * chain.size**3 / 10  # dense products run far faster per operation
        if chain.size <= _ALWAYS_SQUARE or (chain.size <= _DENSE_STATES and squaring < stepping):
            return self._by_squaring(times, weights, start)
        return self._by_uniformization(times, weights, start, stepping)

    def _by_squaring(self, times: Floats, weights: csr_array, start: Floats) -> Course:
        """Each time is a sum of the ladder's steps. All terms are positive, so stiffness costs no accuracy."""
        steps, remainders = np.divmod(times, self._first_step)
        now, total = self._series(np.tile(start, (times.size, 1)), remainders)
        for matrix, integral in self._ladder():
            steps, odd = np.divmod(steps, 2)
            if (chosen := odd == 1).any():
                total[chosen] += now[chosen] @ integral
                now[chosen] = now[chosen] @ matrix
            if not steps.any():
                break
        residual = max(np.abs(now.sum(axis=1) - 1).max(), (np.abs(total.sum(axis=1) - times) / (times + 1e-300)).max())
        if not residual < 1e-10:
            raise Refusal(f"the probabilities at finite times lost {residual:.1g} of their sum")
        accuracy = Accuracy("scaling and squaring", self.chain.size, "residual", float(residual))
        return Course((weights @ now.T).T, (weights @ total.T).T, now[-1], accuracy)

    @cached_property
    def _first_step(self) -> float:
        return 1.0 if self.chain.discrete else 2.0 ** math.floor(-math.log2(self.chain.pace))

    def _ladder(self) -> Iterator[tuple[Floats, Floats]]:
        """The transition matrix and its integral, over the first step, twice that, four times that, and so on."""
        chain, identity = self.chain, np.eye(self.chain.size)
        if not self._rungs:
            first = np.full(chain.size, self._first_step)
            self._rungs.append((chain.step.T.toarray(), identity) if chain.discrete else self._series(identity, first))
        yield from self._rungs
        matrix, integral = self._rungs[-1]
        while True:
            matrix, integral = matrix @ matrix, integral + matrix @ integral
            matrix /= matrix.sum(axis=1, keepdims=True)  # or else a rounding error would double with every rung
            if chain.size <= _KEPT_RUNGS:
                self._rungs.append((matrix, integral))
            yield matrix, integral

    def _series(self, rows: Floats, spans: Floats) -> tuple[Floats, Floats]:
        """Move each row through its own short span by uniformization, until even the smallest entry has settled."""
        chain = self.chain
        ticks = chain.pace * spans
        chance, term = np.exp(-ticks), rows.T
        now, total = term * chance, term * pdtrc(0, ticks)
        for count in range(1, 200 if chain.size <= _KEPT_RUNGS else 40):
            chance, term = chance * ticks / count, chain.step @ term
            now += (gain := term * chance)
            total += term * pdtrc(count, ticks)
            if (gain <= 1e-17 * now).all():
                break
        return now.T.copy(), total.T / chain.pace

    def _by_uniformization(self, times: Floats, weights: csr_array, start: Floats, work: float) -> Course:
        """Step the sparse chain, and mix the steps by the chance that the clock has ticked so often."""
        chain, ticks = self.chain, self.chain.pace * times
        spread = 0 if chain.discrete else 8.5 * np.sqrt(ticks) + 25
        first, last = np.maximum(np.floor(ticks - spread), 0), np.ceil(ticks + spread)
        # With few times it is cheaper to mix whole vectors, and to weigh them once at the end.
        weigh_first = weights.nnz + times.size * weights.shape[0] < times.size * chain.size
        width = weights.shape[0] if weigh_first else chain.size
        now, total, passed = np.zeros((times.size, width)), np.zeros((times.size, width)), np.zeros(width)
        final, vector = np.zeros(chain.size), start
        chances: dict[int, Floats] = {}
        error = 0.0 if chain.discrete else float((pdtrc(last, ticks) + pdtr(first, ticks) * (first > 0)).max())
        method, opened = "vector iteration" if chain.discrete else "uniformization", 0

        for count in range(int(last[-1]) + 1):
            seen = weights @ vector if weigh_first else vector
            while opened < times.size and first[opened] <= count:
                chances[opened] = _poisson(ticks[opened], first[opened], last[opened])
                opened += 1
            for index in list(chances):
                chance = chances[index][count - int(first[index])]
                now[index] += chance * seen
                total[index] += chance * passed
                if index == times.size - 1 and weigh_first:
                    final += chance * vector
                if count == last[index]:
                    del chances[index]
            if work > _LONG_WORK and count % 64 == 0 and not chances and opened < times.size:
                # The distance from the limit never grows, so once it is negligible the rest is known.
                shares, accuracy = self.limit
                if (distance := float(np.abs(vector - shares).sum())) < 1e-12 + 2 * accuracy.error:
                    now[opened:] = weights @ shares if weigh_first else shares
                    total[opened:] = passed + (ticks[opened:, None] - count) * now[opened:]
                    final, error, method = shares, max(error, distance), f"{method} until steady"
                    break
                if work > _MOST_WORK and count * (chain.step.nnz + _STEP_OVERHEAD) > _TRIAL_WORK:
                    raise Refusal(
                        f"t = {times[-1]:g} needs {ticks[-1]:.2g} steps on {chain.size:,} states, and the chain does "
                        "not settle early: it is too stiff for its size; ask for earlier times, or use fewer states"
                    )
            passed += seen
            vector = chain.step @ vector

        if not weigh_first:
            final, now, total = now[-1], (weights @ now.T).T, (weights @ total.T).T
        error = max(error, abs(float(final.sum()) - 1))
        if not error < 1e-9:
            raise Refusal(f"the probabilities at finite times are off by {error:.1g}")
        return Course(now, total / chain.pace, final, Accuracy(method, chain.size, "error bound", error))


def _poisson(mean: float, first: float, last: float) -> Floats:
    """The Poisson probabilities from `first` to `last`, by their ratios, which stay accurate for a large mean."""
    with np.errstate(divide="ignore"):
        logs = np.append(0, np.cumsum(np.log(mean / np.arange(first + 1, last + 1))))
    chances = np.exp(logs - logs.max())
    return chances / float(chances.sum())
