"""Small forward equations, integrated over thousands of windows of time at once.

The equations are linear, so a window has a *propagator*: a matrix whose row i holds the unknowns at its end for a start
in state i. Propagators do not depend on each other, so NumPy finds them all in one call. Each is one step of the
implicit Runge-Kutta method Lobatto IIIC. With s stages it has order 2s - 2. It damps fast decay however long the window
is, and it reads the rates at both ends of the window, so that no kink hides there.

For dY/dt = Y Q(t) on a window of length h, the stages at the nodes t[j] solve the linear system Y[i] = I + h sum_j a[i,
j] Y[j] Q(t[j]). The difference between one step and two half steps estimates the error.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csr_array

from analytic.solvers.forward import Equations, Stalled
from simrel.arrays import Flags, Floats

# Below this chance the error is held to the tolerance times it. That must stay far above 1e-31, which rounding leaves
# in an empty state however short the window is. Halving would otherwise go on until all the work is spent.
_SMALL_CHANCE = 1e-16
_BATCH = 200_000  # numbers in one array
_MOST_WORK = 6e8  # in entries of the linear systems solved: about half a minute
_OVERHEAD = 100  # of one window, in the same unit


@cache
def _lobatto(stages: int) -> tuple[Floats, Floats]:
    """The nodes c on [0, 1] and the matrix a, whose last row holds the weights.

    The inner nodes are the extremes of the Legendre polynomial of degree s - 1. The first column of a is the first
    weight, and row i integrates the polynomials of degree below s - 1 exactly from 0 to c[i].
    """
    x = np.concatenate([[-1], legendre.Legendre.basis(stages - 1).deriv().roots(), [1]])
    first = 1 / (stages * (stages - 1))
    values = legendre.legvander(x, stages - 2)
    integrals = legendre.legval(x, legendre.legint(np.eye(stages - 1), lbnd=-1)).T / 2
    others = np.linalg.solve(values[1:].T, (integrals - first * values[0]).T).T
    return (x + 1) / 2, np.column_stack([np.full(stages, first), others])


def then(first: Floats, second: Floats) -> Floats:
    """Rows of unknowns, or propagators, carried on by the `second` propagators."""
    states = second.shape[-2]
    both = first[..., :states] @ second
    both[..., states:] += first[..., states:]
    return both


def conserving(propagators: Floats) -> Floats:
    """With the chances of each row scaled to add up to 1, lest rounding act as a rate of its own."""
    chances = propagators[..., : propagators.shape[-2] + 1]
    return np.asarray(propagators / chances.sum(axis=-1, keepdims=True))


def _at_edges(start: Floats, propagators: Floats) -> Floats:
    """The rows of `start` at every edge of consecutive windows. Joining the windows in pairs halves the problem."""
    count = len(propagators)
    found = np.empty((count + 1, *start.shape))
    found[::2] = _at_edges(start, then(propagators[:-1:2], propagators[1::2])) if count > 1 else start
    found[1::2] = then(found[:count:2], propagators[::2])
    return found


def _onward(propagators: Floats, closing: Flags) -> Floats:
    """For each window, the propagator from its start to the end of the first `closing` window from there on."""
    count = len(propagators)
    if count == 1:
        return propagators
    pairs, pair_closes = propagators[::2].copy(), closing[::2].copy()
    joined = np.flatnonzero(~closing[:-1:2])
    pairs[joined], pair_closes[joined] = then(pairs[joined], propagators[1::2][joined]), closing[1::2][joined]
    found = propagators.copy()
    found[::2] = _onward(pairs, pair_closes)
    odd = 2 * np.flatnonzero(~closing[1::2]) + 1
    found[odd] = then(found[odd], found[odd + 1])
    return found


def _solve(systems: Floats, sides: Floats) -> Floats:
    """With stiff rates, pivoting mixes large unknowns into small ones. Refinement gives those their digits back."""
    if np.abs(systems - np.eye(len(sides))).max() < 0.5:
        return np.asarray(np.linalg.solve(systems, sides[None]), float)
    inverses = np.linalg.inv(systems)
    solved = inverses @ sides
    for _ in range(2):
        solved += inverses @ (sides - systems @ solved)
    return np.asarray(solved, float)


class Collocation:
    """Halves each window until that changes nothing. It does a limited amount of work over all its calls."""

    def __init__(self, equations: Equations, stages: int) -> None:
        self.equations, self.work_left = equations, _MOST_WORK
        self.nodes, self.tableau = _lobatto(stages)
        states, unknowns, rows, columns, _ = equations
        self.scatter = csr_array(
            (np.ones(rows.size), (rows * unknowns + columns, np.arange(rows.size))), (states * unknowns, rows.size)
        )

    def advance(self, start: Floats, stops: Floats, times: Floats, tolerance: float) -> Floats:
        """The unknowns at `times`, from those at the first stop: one row of them, or several.

        The times are some of the later stops. No window passes over a stop.
        """
        found, rows = [], np.atleast_2d(start)
        group = max(8, _BATCH // self.scatter.shape[0])
        for first in range(0, stops.size - 1, group):
            edges = stops[first : first + group + 1]
            wanted = times[(times > edges[0]) & (times <= edges[-1])]
            with np.errstate(all="ignore"):  # a window without a finite answer is halved
                reached = self._refine(rows, edges, np.union1d(wanted, edges[-1:]), tolerance)
            found.append(reached[: wanted.size])
            rows = reached[-1]
        return np.concatenate(found).reshape(times.size, *start.shape)

    def _refine(self, start: Floats, edges: Floats, times: Floats, tolerance: float) -> Floats:
        """A window's error is judged by what it does to the unknowns at the next of the times, each beside its size.

        So a fast state needs short windows only just before such a time.
        """
        states = self.equations.states
        floors = _SMALL_CHANCE * np.array([self.equations.units(t) for t in times])[:, None]
        whole = self._propagators(edges[:-1], edges[1:])
        left, right = self._halves(edges[:-1], edges[1:])
        while True:
            halved, due = then(left, right), np.searchsorted(times, edges[1:])
            closing = times[due] == edges[1:]
            at_edges = _at_edges(start, halved)
            found = at_edges[1:][closing]
            errors = at_edges[:-1, :, :states] @ (whole - halved)
            errors[~closing] = then(errors[~closing], _onward(halved, closing)[1:][~closing[:-1]])
            error = (np.abs(errors) / (np.abs(found) + floors)[due]).max(axis=(1, 2))
            split = ~(error <= tolerance) & (np.diff(edges) > 1e-14 * edges[1:])
            if not split.any():
                return np.asarray(found)
            if self.work_left < 0 or whole.size > 50 * _BATCH:
                raise Stalled(edges[np.argmax(split)])
            edges = np.insert(edges, np.flatnonzero(split) + 1, (edges[:-1] + edges[1:])[split] / 2)
            parent = np.repeat(np.arange(split.size), 1 + split)
            new = split[parent]
            children = np.stack([left[split], right[split]], axis=1).reshape(-1, *whole.shape[1:])
            whole, left, right = whole[parent], left[parent], right[parent]
            whole[new] = children
            left[new], right[new] = self._halves(edges[:-1][new], edges[1:][new])

    def _halves(self, starts: Floats, ends: Floats) -> list[Floats]:
        middles = (starts + ends) / 2
        return np.split(self._propagators(np.append(starts, middles), np.append(middles, ends)), 2)

    def _propagators(self, starts: Floats, ends: Floats) -> Floats:
        entries = (self.nodes.size * self.equations.states) ** 2
        if self.work_left < 0:
            raise Stalled(starts[0])
        self.work_left -= starts.size * (entries + _OVERHEAD)
        batch = max(1, _BATCH // entries)
        return np.concatenate(
            [self._step(starts[k : k + batch], ends[k : k + batch]) for k in range(0, starts.size, batch)]
        )

    def _step(self, starts: Floats, ends: Floats) -> Floats:
        """Solve Y[i] = I + h sum_j a[i, j] Y[j] Q(t[j]) for the stages Y. The last stage is the window's end."""
        states, stages, count = self.equations.states, self.nodes.size, starts.size
        widths = (ends - starts)[:, None]
        ages = np.minimum(starts[:, None] + widths * self.nodes, ends[:, None])
        entries = self.equations.entries(ages.ravel()) * np.repeat(widths, stages, axis=0)
        slopes = (self.scatter @ entries.T).T.reshape(count, stages, states, -1)
        system = np.einsum("ij,njqp->nipjq", -self.tableau, slopes[..., :states], order="C")
        system = system.reshape(count, stages * states, -1) + np.eye(stages * states)
        try:
            solved = _solve(system, np.tile(np.eye(states), (stages, 1))).transpose(0, 2, 1)
        except np.linalg.LinAlgError:  # a window so long that the identity was rounded away
            return np.full((count, states, self.equations.unknowns), np.nan)
        weighted = slopes[..., states:] * self.tableau[-1, :, None, None]
        totals = solved @ weighted.reshape(count, stages * states, -1)
        return conserving(np.concatenate([solved[..., -states:], totals], axis=-1))
