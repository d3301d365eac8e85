"""The distributions of times: phase-type, and the general ones that only a simulator can use as they are."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simrel.arrays import Flags, Floats, frozen, reachable


@dataclass(frozen=True, eq=False)
class PhaseType:
    """The time until a Markov chain leaves its phases. Entries are rates, or probabilities in discrete time."""

    start: Floats
    moves: Floats  # between different phases: the diagonal is 0
    exits: Floats
    discrete: bool = False

    def __post_init__(self) -> None:
        for array in (self.start, self.moves, self.exits):
            frozen(array)

    @property
    def phases(self) -> int:
        """The number of phases, used or not."""
        return self.start.size

    @cached_property
    def leaving(self) -> Floats:
        """The rate, or the probability per step, of leaving each phase."""
        total = self.moves.sum(axis=1) + self.exits
        return frozen(np.asarray(np.minimum(total, 1) if self.discrete else total))

    @cached_property
    def matrix(self) -> Floats:
        """The sub-generator, or the substochastic matrix."""
        stay = np.where(self.leaving > 1 - 1e-15, 0, 1 - self.leaving) if self.discrete else -self.leaving
        return frozen(self.moves + np.diag(stay))

    @cached_property
    def used(self) -> Flags:
        """The phases that can be reached from the start."""
        return reachable(self.moves, self.start > 0)

    @cached_property
    def endless(self) -> Flags:
        """The used phases from which no exit can be reached."""
        return self.used & ~reachable(self.moves.T, self.exits > 0)

    @cached_property
    def sojourns(self) -> Floats:
        """The mean time spent in each phase, for a time that is sure to end."""
        outflow = (np.diag(self.leaving) - self.moves)[np.ix_(self.used, self.used)]
        sojourns = np.zeros(self.phases)
        sojourns[self.used] = np.linalg.solve(outflow.T, self.start[self.used])
        return sojourns

    @property
    def mean(self) -> float:
        """The mean of a time that is sure to end."""
        return float(self.sojourns.sum())


def erlang(phases: int, rate: float) -> PhaseType:
    """The sum of `phases` independent exponential times, each with this rate."""
    return PhaseType(np.eye(1, phases)[0], rate * np.eye(phases, k=1), rate * np.eye(1, phases, phases - 1)[0])


def geometric(mean: float) -> PhaseType:
    """The number of steps (1, 2, ...) until a success whose probability per step is 1 / mean."""
    return PhaseType(np.ones(1), np.zeros((1, 1)), np.array([1 / mean]), discrete=True)


def fixed_steps(count: int) -> PhaseType:
    """A discrete time of exactly so many steps, with a phase for each."""
    return PhaseType(np.eye(1, count)[0], np.eye(count, k=1), np.eye(1, count, count - 1)[0], discrete=True)


# The keys of each general family, in the order of General.arguments. An empirical time has its observations there.
FAMILIES = {
    "deterministic": ("value",),
    "weibull": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
    "gamma": ("shape", "scale"),
    "uniform": ("low", "high"),
    "empirical": ("file",),
}


BOUNDED = ("deterministic", "empirical", "uniform")  # the families of general times that have a longest value


@dataclass(frozen=True)
class General:
    """A continuous time that is not phase-type. To the rules it has a single phase."""

    family: str
    arguments: tuple[float, ...]
    order: int | None = None  # the most phases that its approximation may have

    phases = 1

    @property
    def mean(self) -> float:
        """The mean. Raises OverflowError for some shapes that make it too large for a float."""
        match self.family, self.arguments:
            case "weibull", (shape, scale):
                return scale * math.gamma(1 + 1 / shape)
            case "lognormal", (mu, sigma):
                return math.exp(mu + sigma**2 / 2)
            case "gamma", (shape, scale):
                return shape * scale
        return math.fsum(self.arguments) / len(self.arguments)

    @cached_property
    def fixed_length(self) -> float:
        """The mean of a time that takes listed values. It is 0 for one with a density, which never ties."""
        listed = self.family in ("deterministic", "empirical")
        return self.mean if listed or (self.family == "uniform" and len(set(self.arguments)) == 1) else 0.0

    @property
    def spanning_mean(self) -> float:
        """The mean of the time that is in progress at a random moment: E[X^2] / E[X]."""
        match self.family, self.arguments:
            case "weibull", (shape, scale):
                return scale * math.exp(math.lgamma(1 + 2 / shape) - math.lgamma(1 + 1 / shape))
            case "lognormal", (_, sigma):
                return self.mean * math.exp(min(sigma**2, 100))
            case "gamma", (shape, scale):
                return (shape + 1) * scale
            case "uniform", (low, high):
                return (low**2 + low * high + high**2) / 3 / self.mean
        return math.fsum(value**2 for value in self.arguments) / math.fsum(self.arguments)


Time = PhaseType | General
