"""The record of a Markov reward model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simrel.model import measures as names
from simrel.model.aging import AgingRate
from simrel.model.arrays import Flags, Floats, Ints, frozen
from simrel.model.base import Model
from simrel.model.measures import Measure

UNNAMED = -1
CONSTANT = -1


@dataclass(frozen=True, eq=False)
class Transitions:
    """An entry per transition of the file, parallel ones apart."""

    source: Ints
    target: Ints
    rate: Floats  # a probability in discrete time; 0 where the rate ages
    event: Ints  # an index into the model's events, or UNNAMED
    aging: Ints  # an index into the model's aging rates, or CONSTANT

    @cached_property
    def possible(self) -> Flags:
        return frozen(np.asarray((self.rate > 0) | (self.aging != CONSTANT)))

    def chances(self, states: int) -> Floats:
        """Each one's share of the constant rates out of its state."""
        leaving = np.bincount(self.source, self.rate, states)[self.source]
        return np.asarray(np.divide(self.rate, leaving, out=np.zeros(self.rate.size), where=self.rate > 0))


@dataclass(frozen=True, eq=False)
class Reward:
    states: Floats  # per unit of time
    events: Floats  # per event


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MarkovModel(Model):
    kind = "markov"

    states: tuple[str, ...]
    up: Flags
    start: Floats
    shortfall: Floats | None  # of each state's performance, where there is a demand
    events: tuple[str, ...]  # "failure" comes first
    transitions: Transitions
    aging_rates: tuple[AgingRate, ...]
    rewards: Mapping[str, Reward]

    @property
    def ages(self) -> bool:
        return bool(self.aging_rates)

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        found = names.core_measures()
        if self.shortfall is not None:
            found += names.reward_measures("deficiency", "deficiency_rate", names.DEFICIENCY)
        for name in self.rewards:
            found += names.reward_measures(f"reward.{name}", f"reward_rate.{name}", names.reward_named(name))
        return (*found, *names.state_measures(self.states), *names.event_measures(self.events, headline=["failure"]))

    def rates_at(self, age: float) -> Floats:
        """The rate of every transition."""
        by_index = np.array([*(rate.at(age) for rate in self.aging_rates), 0.0])  # CONSTANT picks the last
        return np.asarray(self.transitions.rate + by_index[self.transitions.aging])

    def time_scale(self) -> float:
        """The mean time to the first move."""
        moves = self.transitions
        weights = self.start[moves.source] * (moves.source != moves.target)
        if not self.ages:
            return float(1 / speed) if (speed := weights @ moves.rate) > 0 else 1.0
        by_rate = np.bincount(moves.aging + 1, weights, len(self.aging_rates) + 1)[1:]
        ages = np.geomspace(1e-9, 1e12, 211)
        rates = sum(w * rate.expression.at(ages) for w, rate in zip(by_rate, self.aging_rates, strict=True) if w)
        with np.errstate(all="ignore"):
            hazard = np.cumsum((weights @ moves.rate + rates) * np.diff(ages, prepend=0))
        return float(ages[np.argmax(hazard >= 1)]) if (hazard >= 1).any() else 1.0
