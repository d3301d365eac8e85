"""From the harvest of some trees to a value for each row. One tree, or one pair of trees, is one observation."""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Flags
from simrel.estimators.rare.particles import TIME
from simrel.estimators.rare.trees import Forest
from simrel.sampling.contract import States
from simrel.statistics.sums import Sample


class TimesSampler:
    """For each entry: the total of a column up to a time, or its level at that time."""

    def __init__(self, forest: Forest, columns: Sequence[int], times: Sequence[float], is_level: Flags) -> None:
        self.forest, self.numbers, self.is_level = forest, len(columns), is_level[:, None]
        self.entries = np.array(columns), np.searchsorted(forest.dynamics.times, times)

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        harvest = self.forest.grow(rng, count, budget)
        values = np.where(self.is_level, harvest.levels[self.entries], harvest.totals[self.entries])
        return Sample(values, None, int(harvest.steps), harvest.cut)


class CycleSampler:
    """The totals of these columns, over the length of the cycle."""

    def __init__(self, forest: Forest, columns: Sequence[int]) -> None:
        self.forest, self.columns, self.numbers = forest, list(columns), len(columns)

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        harvest = self.forest.grow(rng, count, budget)
        return Sample(harvest.totals[self.columns, 0], harvest.totals[TIME, 0], int(harvest.steps), harvest.cut)


class RunSampler:
    """The totals of these columns after the warm-up; and then, for each, its second half minus its first."""

    def __init__(self, forest: Forest, columns: Sequence[int]) -> None:
        self.forest, self.columns, self.numbers = forest, list(columns), 2 * len(columns)

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        harvest = self.forest.grow(rng, count, budget)
        first, second = np.diff(harvest.totals[self.columns], axis=1).swapaxes(0, 1)
        lengths = np.full(count, np.ptp(self.forest.dynamics.times))
        return Sample(np.vstack([first + second, second - first]), lengths, int(harvest.steps), harvest.cut)


class LifeSampler:
    """A long life as a lead-in to the regeneration state, and then cycles until one fails.

    With a lead-in of length A that arrives with probability p, and cycles of length Y that fail with probability f,
    the mean is E[A] + p E[Y] / f. For a lead-in and an independent cycle, that is E[A F + P Y] / E[F]. The question
    has just that life.
    """

    numbers = 2

    def __init__(self, forest: Forest) -> None:
        self.forest = forest

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        lead_in, cycle = self.forest.grow(rng, count, budget, lead_in=True), self.forest.grow(rng, count, budget)
        (ends_early, lead_time), (fails, cycle_time) = lead_in.totals[:, 0], cycle.totals[:, 0]
        values = lead_time * fails + (1 - ends_early) * cycle_time
        return Sample(values[None, :], fails, int(lead_in.steps + cycle.steps), lead_in.cut or cycle.cut)
