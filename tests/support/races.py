"""Seeded races of several steps against a fixed time, beside a weak easy cause, with their true values.

After an outage, a restoration of several steps must end before a battery does. Splitting easily finds the other cause.
"""

import math

import numpy as np
from scipy import stats

import simrel
from simrel.model.measures import LONG_RUN
from simrel.model.rows import find
from tests.support.zoo import FOLDER

STEPS = ("uniform", "gamma", "erlang", "exponential", "empirical")
_HORIZON = 1000


def _restoration(family, steps):
    """The time of one step, whose mean is 1, and the distribution of their sum."""
    if family == "uniform":
        return {"low": 0, "high": 2}, _IrwinHall(steps)
    if family == "empirical":
        return {"file": str(FOLDER / "traps" / "two-values.csv")}, _Lattice(steps)
    shape = {"gamma": 10, "erlang": 3, "exponential": 1}[family]
    keys = {"shape": shape, "scale": 1 / shape} if family == "gamma" else {"mean": 1}
    return keys | ({"phases": shape} if family == "erlang" else {}), stats.gamma(shape * steps, scale=1 / shape)


class _IrwinHall:
    """Only its last piece, which begins 2 before its end."""

    def __init__(self, steps):
        self.steps = steps

    def isf(self, chance):
        return 2 * self.steps - 2 * (chance * math.factorial(self.steps)) ** (1 / self.steps)

    def sf(self, time):
        return max(self.steps - time / 2, 0) ** self.steps / math.factorial(self.steps)


class _Lattice:
    """Each step takes 0.875, or with the chance 1/16 takes 2 more."""

    def __init__(self, steps):
        self.shortest, self.long_steps = 0.875 * steps, stats.binom(steps, 1 / 16)

    def isf(self, chance):
        return self.shortest + 2 * min(self.long_steps.isf(chance), self.long_steps.support()[1] - 1) + 1

    def sf(self, time):
        return self.long_steps.sf((time - self.shortest) // 2)


def race(seed):
    """A model, and by row its true values. They are good to 1%, far within any interval of these rows."""
    rng = np.random.default_rng(seed)
    family, steps = STEPS[seed % len(STEPS)], int(rng.integers(2, 6))
    keys, total = _restoration(family, steps)
    outage, battery = 10.0 ** -rng.integers(3, 13), float(total.isf(10 ** -rng.uniform(3, 6)))
    losses = total.sf(battery) / (1 / outage + steps)
    common = losses * 10 ** -rng.uniform(0, 3)
    model = simrel.build(
        kind="rules",
        up="late == 0 and common == 0",
        times=[_HORIZON],
        variables={"job": {"max": steps}, "late": {"max": 1}, "common": {"max": 1}},
        activities={
            "outage": {"while": "job == 0", "rate": outage, "then": f"job = {steps}"},
            "step": {
                "while": "job > 0",
                "time": {"distribution": family, **keys},
                "then": "job -= 1\nif job == 0: late = 0",
            },
            "battery": {
                "while": "job > 0 and late == 0",
                "time": {"distribution": "deterministic", "value": battery},
                "then": "late = 1",
            },
            "strike": {"while": "common == 0", "rate": common, "then": "common = 1"},
            "mend": {"while": "common == 1", "rate": 1, "then": "common = 0"},
        },
    )
    values = {
        ("unreliability", _HORIZON): losses * (_HORIZON - battery) + common * _HORIZON,
        ("rate.failure", LONG_RUN): losses + common,
    }
    return model, {find(model, *row): value for row, value in values.items()}
