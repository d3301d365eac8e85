"""The first time at which an expected total, having been negative, is at least 0."""

import numpy as np
from scipy.sparse import csr_array

from analytic.solvers.transient import Transient
from simrel.model.arrays import Floats

_POINTS = 256


def first_crossing(transient: Transient, rates: Floats, initial: float) -> float | None:
    """Scan windows of doubling length, until the total crosses or the long run shows that it never will."""
    chain = transient.chain
    shares, accuracy = transient.limit
    drift, size = float(shares @ rates), float(np.abs(rates).max())
    if abs(drift) <= 1e-13 * float(shares @ np.abs(rates)):
        drift = 0.0
    weights = csr_array(rates[None, :])
    begin, length, vector, total = 0.0, _POINTS if chain.discrete else 4 / chain.pace, chain.start, initial
    while length * chain.pace < 1e40:
        # The distance from the limit never grows, which bounds the total's slope from here on.
        distance = float(np.abs(vector - shares).sum())
        doubt = distance * np.ptp(rates) / 2
        if (total < 0 and min(drift + doubt, rates.max()) <= 0) or (
            total >= 0 and max(drift - doubt, rates.min()) >= 0
        ):
            return None
        if distance < 1e-12 + 2 * min(accuracy.error, 1e-11) and not (chain.discrete and total < 0 < drift):
            return begin - total / drift if total < 0 < drift else None
        offsets = np.linspace(0, length, _POINTS + 1)
        if not chain.discrete and begin == 0:  # a total that starts at 0 may dip for only a moment
            offsets = np.union1d(offsets, offsets[1] * 2.0 ** np.arange(-40, 0))
        course = transient.course(offsets, weights, vector)
        totals = _without_noise(total + course.total[:, 0], size * (begin + offsets))
        if (crossings := np.flatnonzero((totals[:-1] < 0) & (totals[1:] >= 0))).size:
            index = crossings[0]
            # A periodic chain's total swings, so it may have touched 0 a little before a coarse grid saw it.
            low = offsets[max(index - 3, int(np.argmax(totals < 0))) if chain.discrete else index]
            return begin + _narrow(transient, weights, vector, total, low, offsets[index + 1], size * begin)
        begin, vector, total = begin + length, course.final, float(totals[-1])
        length = begin
    return None


def _without_noise(totals: Floats, turnover: Floats) -> Floats:
    return np.where(np.abs(totals) <= 1e-14 * turnover, 0.0, totals)


def _narrow(
    transient: Transient, weights: csr_array, vector: Floats, total: float, low: float, high: float, turnover: float
) -> float:
    """The crossing between two offsets from a moment at which the distribution and the total are known."""
    discrete, passed = transient.chain.discrete, 0.0
    for _ in range(40 if discrete else 3):
        course = transient.course(np.array([low]), weights, vector)
        passed, vector, total = passed + low, course.final, total + float(course.total[0, 0])
        offsets = np.linspace(0, high - low, 4 * _POINTS + 1)
        offsets = np.unique(np.ceil(offsets)) if discrete else offsets
        totals = total + transient.course(offsets, weights, vector).total[:, 0]
        reached = (
            _without_noise(totals, turnover + abs(weights).max() * (passed + offsets)) >= 0 if discrete else totals >= 0
        )
        index = int(np.argmax(np.append(reached[1:-1], True)))
        low, high = offsets[index], offsets[index + 1]
        if discrete and high - low <= 1:
            break
    if discrete or totals[index + 1] <= totals[index]:
        return passed + high
    return float(passed + low - (high - low) * totals[index] / (totals[index + 1] - totals[index]))
