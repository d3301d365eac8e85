"""The random choices and times of the SimPy engine."""

import math
from bisect import bisect
from collections.abc import Generator, Iterable
from itertools import accumulate
from random import Random
from typing import Any, TypeVar

import numpy as np
import simpy

from simrel.arrays import Floats
from simrel.model.distributions import General, PhaseType, Time

_Result = TypeVar("_Result")
Process = Generator[simpy.Event, Any, _Result]  # of SimPy, with what it returns


class Choice:
    """An index, drawn in proportion to its weight."""

    def __init__(self, weights: Floats | list[float]) -> None:
        listed = weights.tolist() if isinstance(weights, np.ndarray) else weights
        self.outcomes = [index for index, weight in enumerate(listed) if weight]
        sums = list(accumulate(listed[index] for index in self.outcomes))
        self.limits = [partial / sums[-1] for partial in sums[:-1]]
        self._weights, self._sums = listed, sums

    def chance_of(self, outcome: int) -> float:
        """The probability of one of the `outcomes`."""
        return self._weights[outcome] / self._sums[-1]

    def draw(self, random: Random) -> int:
        """One index. A certain one uses no random number."""
        return self.outcomes[bisect(self.limits, random.random()) if self.limits else 0]


def choices(matrix: Floats, *exits: Floats) -> list[Choice]:
    """A choice per row, among its columns and then the exits."""
    return [Choice(row) for row in np.column_stack([matrix, *exits])]


def holding_time(random: Random, leaving: float, discrete: bool) -> float:
    """The time until something with this rate, or this chance per step, happens."""
    if leaving == 0:
        return math.inf
    if not discrete:
        return random.expovariate(leaving)
    if leaving >= 1:
        return 1.0
    # Geometric: an exponential time of rate -log(1 - p) exceeds k with the chance (1 - p)^k.
    return 1.0 + random.expovariate(-math.log1p(-leaving)) // 1


class PhaseWalk:
    """A phase-type time, one phase after another. A move to `phases + k` is its k-th way to end."""

    fixed_length = 0.0  # as in General

    def __init__(self, time: PhaseType, exits: Iterable[Floats]) -> None:
        self.phases = time.phases
        self.discrete = time.discrete
        self.leaving: list[float] = time.leaving.tolist()
        self.first = Choice(time.start)
        self.next = choices(time.moves, *exits)
        self.long_run = Choice([1.0] if time.endless.any() else np.maximum(time.sojourns, 0))


class GeneralWalk:
    """A general time, as a walk of one phase."""

    phases = 1

    def __init__(self, time: General) -> None:
        self.time, self.fixed_length = time, time.fixed_length
        self.first = self.long_run = Choice([1.0])
        self.next = [Choice([0.0, 1.0])]
        self.running_sums = list(accumulate(time.arguments))

    def draw(self, random: Random) -> float:
        """The length of a time that begins afresh."""
        match self.time.family, self.time.arguments:
            case "weibull", (shape, scale):
                span = random.weibullvariate(scale, shape)
            case "lognormal", (mu, sigma):
                span = random.lognormvariate(mu, sigma)
            case "gamma", (shape, scale):
                span = random.gammavariate(shape, scale)
            case "uniform", (low, high):
                span = random.uniform(low, high)
            case _, values:
                span = random.choice(values)
        return span

    def draw_rest(self, random: Random) -> float:
        """The stationary residual: a uniform share of a time that is drawn in proportion to its length."""
        match self.time.family, self.time.arguments:
            case "weibull", (shape, scale):
                span: float = scale * random.gammavariate(1 + 1 / shape, 1) ** (1 / shape)
            case "lognormal", (mu, sigma):
                span = random.lognormvariate(mu + sigma**2, sigma)
            case "gamma", (shape, scale):
                span = random.gammavariate(shape + 1, scale)
            case "uniform", (low, high):
                span = math.sqrt(random.uniform(low**2, high**2))
            case _, values:
                (span,) = random.choices(values, cum_weights=self.running_sums)
        return random.random() * span


Walk = PhaseWalk | GeneralWalk


def walk(time: Time, *exits: Floats) -> Walk:
    """The time, ready to draw from. `exits` are a phase-type time's ways to end."""
    return GeneralWalk(time) if isinstance(time, General) else PhaseWalk(time, exits or [time.exits])
