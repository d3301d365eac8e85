"""Anderson acceleration of an iteration x -> G(x) on positive shares.

Of the last few results G(x), take the combination whose changes G(x) - x cancel best. For a linear G that is much like
GMRES. The changes are taken relative to the shares, so that tiny shares converge as fast as large ones.

H. F. Walker and P. Ni (2011), "Anderson acceleration for fixed-point iterations", SIAM Journal on Numerical Analysis
49(4), 1715-1735.
"""

import numpy as np

from analytic.solvers.balance import SOLID
from simrel.arrays import Floats
from simrel.jit.decorators import summing

_DEPTH = 6
_LINEAR = 0.2  # the largest relative change at which G is near enough to linear
_REGULARIZATION = 1e-12


class Accelerator:
    """The memory of one iteration."""

    def __init__(self, size: int, floor: float) -> None:
        self._floor = floor
        self._results, self._changes = np.empty((_DEPTH, size)), np.empty((_DEPTH, size), np.float32)
        self._products, self._count = np.zeros((_DEPTH, _DEPTH)), 0

    def forget(self) -> None:
        """For when G is replaced by another."""
        self._count = 0

    def room(self) -> Floats:
        """Where G is to put its next result."""
        return np.asarray(self._results[self._count % _DEPTH])

    def advance(self, shares: Floats) -> float:
        """Go on from `shares`, in place, once their result is in the `room`. Gives the largest relative change."""
        place, kept = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        change = _note_change(shares, self._results[place], self._changes[place], self._floor)
        if not change < _LINEAR:
            shares[:] = self._results[place]
            self.forget()
            return change
        self._products[place, :kept] = self._products[:kept, place] = _products(self._changes[:kept], place)
        _combine(self._results[:kept], self._weights(kept), place, shares)
        self._count += 1
        return change

    def _weights(self, kept: int) -> Floats:
        """They add up to 1, and minimize the norm of the combined change."""
        products = self._products[:kept, :kept]
        norms = np.sqrt(products.diagonal()) + 1e-100
        weights = np.linalg.solve(products / np.outer(norms, norms) + _REGULARIZATION * np.eye(kept), 1 / norms) / norms
        return np.asarray(weights / weights.sum())


@summing
def _note_change(shares: Floats, result: Floats, change: Floats, floor: float) -> float:
    """Also scales the result to a sum of 1. Gives nan if it has none."""
    total = 0.0
    for state in range(shares.size):
        total += result[state]
    for state in range(shares.size):
        result[state] = max(result[state] * (1 / total), floor)
        change[state] = (result[state] - shares[state]) / max(result[state], shares[state], SOLID)
    largest = 0.0
    for state in range(shares.size):
        largest = max(largest, abs(change[state]))
    return largest if total < np.inf else np.nan


@summing
def _products(changes: Floats, place: int) -> Floats:
    products = np.zeros(len(changes))
    for row in range(len(changes)):
        product = 0.0
        for state in range(changes.shape[1]):
            product += np.float64(changes[row, state]) * np.float64(changes[place, state])
        products[row] = product
    return products


@summing
def _combine(results: Floats, weights: Floats, latest: int, shares: Floats) -> None:
    """As a correction to the latest result, which is not made where it would take most of a share away."""
    shares[:] = 0.0
    for row in range(len(results)):
        if row != latest:
            for state in range(shares.size):
                shares[state] += weights[row] * (results[row, state] - results[latest, state])
    for state in range(shares.size):
        result = results[latest, state]
        shares[state] = result + shares[state] if shares[state] > -0.8 * result else result
