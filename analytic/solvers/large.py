"""Stationary distributions of large sparse chains: which method is used, and whether its answer is accepted."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from analytic.solvers import balance, band
from analytic.solvers.balance import SOLID, Inflows
from analytic.solvers.chain import Accuracy
from analytic.solvers.elimination import eliminate
from analytic.solvers.iteration import AGREED, SETTLED, Iterated, iterate, relative_gaps
from simrel.arrays import Floats, Ints
from simrel.model.errors import Refusal

_NEGLIGIBLE = 1e-260  # a share that the iteration's floor may have made
_UNSETTLED = 1e-6  # the relative difference between the two answers
_MARGIN, _FRUITLESS_ROUNDS = 1e20, 20
_NARROW = 17  # states in a band that is quicker to eliminate than to iterate on
_MOST_WORK = 4e10  # multiplications, about a minute
_DENSE_STATES = 8000
_BAND_ENTRIES = 2.5e8


def solve_large(rates: csr_array, vital: int | None) -> tuple[Floats, Accuracy | None]:
    """Eliminate a narrow chain, and iterate on any other. Where that fails, eliminate if memory allows."""
    size = rates.shape[0]
    if _may_be_narrow(rates) and (shares := _banded(rates, most_work=_NARROW**2 * size)) is not None:
        return shares, None
    if (iterated := _accepted(rates, iterate(rates), vital)) and iterated[1].check == "relative error estimate":
        return iterated
    # If only the tiniest shares are in doubt, elimination is worth less work.
    if (shares := _banded(rates, _MOST_WORK / 20 if iterated else _MOST_WORK)) is not None:
        return shares, None
    if iterated:
        return iterated
    if size <= _DENSE_STATES:
        return eliminate(rates.toarray()), None
    raise Refusal(
        f"the iteration for the long-run probabilities did not converge, and {size:,} states are too many for a "
        "direct method. The model probably has groups of states that are joined only by very unlikely ways. "
        "Use fewer states"
    )


def _may_be_narrow(rates: csr_array) -> bool:
    """In a narrow chain few states are equally far from the first."""
    if rates.nnz > 2 * _NARROW * rates.shape[0]:
        return False
    distances = balance.distances(rates.indptr, rates.indices)
    return bool(distances.max() * 4 * _NARROW > distances.size)


def _accepted(rates: csr_array, found: Iterated, vital: int | None) -> tuple[Floats, Accuracy] | None:
    one, other = found.answers
    shares, gaps = (one + other) / 2, relative_gaps(one, other)
    if not np.isfinite(gaps).all() or (vital is not None and not (shares[vital] >= SOLID and gaps[vital] <= AGREED)):
        return None
    unsettled = shares[(gaps > _UNSETTLED) | (shares < SOLID)]
    if unsettled.size and not _hides_no_trap(rates, shares, max(unsettled.max(), SOLID) * _MARGIN):
        return None
    shares = np.where(shares > _NEGLIGIBLE, shares, 0.0) / shares.sum()
    if (error := max(float(gaps.max()), found.change)) <= AGREED and found.change <= SETTLED:
        return shares, Accuracy(found.method, shares.size, "relative error estimate", error)
    distance, outflow = float(np.abs(one - other).sum()), shares * (rates @ np.ones(shares.size))
    if distance <= AGREED / 3 and np.abs(shares @ rates - outflow).sum() <= 1e-13 * outflow.sum():
        return shares, Accuracy(found.method, shares.size, "absolute error estimate", distance)
    return None


def _hides_no_trap(rates: csr_array, shares: Floats, fair_chance: float) -> bool:
    """Behind tiny shares that have not settled, there could be states that are even harder to leave than to enter.

    There are none if every state has a chance to reach the commonest that is far above those shares. Sweeps over the
    moves *out of* each state give lower bounds on these chances.
    """
    outflows = Inflows.of(rates, rates.sum(axis=1))
    chances, commonest = np.full(shares.size, balance.FLOOR), shares.argmax()
    in_doubt, fruitless = shares.size, 0
    while in_doubt and fruitless < _FRUITLESS_ROUNDS:
        for backward in (False, True):
            chances[commonest] = 1.0
            balance.sweep(outflows, chances, backward)
        left = int((chances < fair_chance).sum())
        in_doubt, fruitless = min(left, in_doubt), 0 if left < in_doubt else fruitless + 1
    return not in_doubt


def _banded(rates: csr_array, most_work: float) -> Floats | None:
    """GTH elimination within a band, if need be with the busiest state as a border; None if the band is too wide."""
    size = rates.shape[0]
    links = csr_array(rates + rates.T)
    degrees = np.diff(links.indptr)
    hub = int(np.argmax(degrees))
    others = np.delete(np.arange(size), hub)
    for bordered in (False, True):
        # A band holds all of a state's neighbours. Ordering them would itself take quadratic time.
        if size * (float((degrees[others] if bordered else degrees).max()) // 2) ** 2 > most_work:
            continue
        order: Ints = reverse_cuthill_mckee(links[others][:, others] if bordered else links, symmetric_mode=True)
        order = np.append(hub, others[order]) if bordered else order
        moves = rates[order][:, order].tocoo()
        width = int(np.abs(moves.row - moves.col)[(moves.row > 0) & (moves.col > 0)].max(initial=1))
        if size * width**2 <= most_work and 2 * size * width <= _BAND_ENTRIES:
            break
    else:
        return None
    weights = band.banded_gth(moves.row.astype(np.int64), moves.col.astype(np.int64), moves.data, size, width)
    if not np.isfinite(weights).all():
        return None
    shares = np.empty(size)
    shares[order] = weights / weights.sum()
    return shares
