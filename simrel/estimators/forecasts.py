"""How many paths a row needs, as a smaller sample shows."""

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.estimates import Estimates
from simrel.estimators.goals import Goal
from simrel.estimators.rounds import Drawn

# The allowance for an unseen path falls as 1 / paths, and the rest as the square root. By the last, only that is left.
_GROWTHS = (1, 16, 1024)
_COUNTLESS = 1e100  # a larger number would overflow when it is used


def paths_needed(drawn: Drawn, found: Estimates, goal: Goal) -> Floats:
    """For each row, about how many would settle it. `found` has the sample's own estimates.

    It is 0 for a row that more paths would not change, inf for one whose estimate leaves no room for any width, and
    nan for one that would still have no bounds.
    """
    allowed = goal.allowed(drawn.estimator.rows, found.estimate)
    with np.errstate(all="ignore"):
        narrow = found.half_width <= allowed
        # With fewer paths a half-width grows at worst as 1 / paths.
        growth = np.where(narrow, np.nan_to_num(found.half_width / allowed), np.nan)
        if drawn.paths and not (narrow | found.constant).all():
            growth = np.where(narrow, growth, _growth_needed(drawn, found, allowed, goal))
        needed = np.where(found.constant & (found.reason == ""), 0.0, growth * drawn.paths)
    return np.where(needed > _COUNTLESS, np.inf, needed)


def _growth_needed(drawn: Drawn, found: Estimates, allowed: Floats, goal: Goal) -> Floats:
    """Between two of the growths, the half-width is taken to fall as a power of the paths."""
    widths = [
        found.half_width,
        *(drawn.forecast(growth * drawn.paths, goal.rate).half_width for growth in _GROWTHS[1:]),
    ]
    excess = np.log(np.array(widths) / allowed)
    needed = _GROWTHS[-1] * np.exp(2 * excess[-1])
    for k in reversed(range(len(_GROWTHS) - 1)):
        between = _GROWTHS[k] * (_GROWTHS[k + 1] / _GROWTHS[k]) ** (excess[k] / (excess[k] - excess[k + 1]))
        needed = np.where(excess[k + 1] <= 0, np.where(np.isfinite(between), between, _GROWTHS[k + 1]), needed)
    return np.asarray(needed)
