"""General times for the compiled engines, whatever the kind of model.

A kernel holds such a time as three numbers: `family`, `a` and `b`. The values of a LISTED time are
observations[a : a + b]. For the other families, a and b are the two parameters.
"""

from typing import Any

import numpy as np

from simrel.arrays import Floats
from simrel.jit.decorators import hot_loop, inlined
from simrel.model.distributions import General
from simrel.sampling.contract import grace

# The first two are the stay in a phase, in continuous and in discrete time. The others are general.
EXPONENTIAL, DISCRETE, LISTED, WEIBULL, LOGNORMAL, GAMMA, UNIFORM = range(7)
_FAMILY_CODES = {
    "deterministic": LISTED,
    "empirical": LISTED,
    "weibull": WEIBULL,
    "lognormal": LOGNORMAL,
    "gamma": GAMMA,
    "uniform": UNIFORM,
}


def encode(time: General, observations: list[float]) -> tuple[int, float, float]:
    """The fields `family`, `a` and `b` of the time. The values of a listed time are appended to `observations`."""
    family = _FAMILY_CODES[time.family]
    if family != LISTED:
        return family, time.arguments[0], time.arguments[1]
    first = len(observations)
    observations.extend(time.arguments)
    return family, first, len(time.arguments)


_grace = inlined(grace)


@inlined
def is_due_by(due: float, time: float, fixed_length: float) -> Any:
    """Whether the end of a time belongs to the results at `time`. The length of a random time is given as 0."""
    return due <= time or (fixed_length > 0 and due <= time + _grace(time, fixed_length))


@inlined
def later_by(now: float, rest: float, stay: float) -> tuple[float, float]:
    """Kahan's summation: the new time, and the rest that it has no digits for. So rounding does not pile up."""
    span = stay + rest
    due = now + span
    return due, span - (due - now)


@hot_loop
def general(rng: Any, family: int, a: float, b: float, observations: Floats) -> float:
    """One draw of a general time."""
    if family == LISTED:
        return float(observations[int(a + rng.random() * b) if b > 1 else int(a)])
    if family == WEIBULL:
        return float(b * rng.standard_exponential() ** (1 / a))
    if family == LOGNORMAL:
        return float(np.exp(a + b * rng.standard_normal()))
    if family == GAMMA:
        return float(b * rng.standard_gamma(a))
    return float(a + (b - a) * rng.random())


@hot_loop
def residual(rng: Any, family: int, a: float, b: float, observations: Floats) -> float:
    """One draw of the time to the next renewal, in a stationary renewal process with these general gaps.

    The gap in progress has the density x f(x) / mean, and a uniform share of it is left. The factor x adds 1 to a
    gamma's shape and sigma^2 to a lognormal's mu, and makes the square of a uniform time uniform. The residual itself
    has the density (1 - F(x)) / mean, so for a Weibull time (x / scale)^shape is gamma with the shape 1 / shape.
    """
    if family == LISTED:
        listed = observations[int(a) : int(a + b)]
        place, index = rng.random() * listed.sum(), 0
        while place >= listed[index] and index < listed.size - 1:
            place -= listed[index]
            index += 1
        return float(place)
    if family == WEIBULL:
        return float(b * rng.standard_gamma(1 / a) ** (1 / a))
    if family == LOGNORMAL:
        gap = np.exp(a + b * (b + rng.standard_normal()))
    elif family == GAMMA:
        gap = b * rng.standard_gamma(a + 1)
    else:
        gap = np.sqrt(a**2 + (b**2 - a**2) * rng.random())
    return float(gap * rng.random())
