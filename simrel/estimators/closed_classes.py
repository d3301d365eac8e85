"""The long run of a system with several closed classes. Each path ends up in one, so the classes are weighed apart."""

from collections.abc import Mapping, Sequence

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.averages import long_run_support
from simrel.estimators.estimates import ErrorRate, Estimates, Estimator, Method, Unreachable
from simrel.estimators.regeneration import by_cycles
from simrel.estimators.setup import Setup
from simrel.model.measures import Row
from simrel.sampling.contract import Simulator, States
from simrel.sampling.rewards import RewardStructures, structure_name
from simrel.sampling.series import Series
from simrel.sampling.survey import CUT_OFF, Absorption, ClosedClasses, Regeneration
from simrel.statistics.betting import betting
from simrel.statistics.sums import SAME, Moments, Sample

_LEAD_IN_SHARE = 1 / 4  # of the cycles. Paths that have only to arrive need not be as many.


class LandingSampler:
    """A yes/no column for each of the states in which a path from the start can stop."""

    def __init__(self, simulator: Simulator, states: States) -> None:
        self.simulator, self.states = simulator, states
        self.numbers = states.size + simulator.layout.size + simulator.layout.events

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """Run `count` paths, and mark the state in which each stopped."""
        paths = self.simulator.run(rng, count, budget, starts)
        landed = (self.states[:, :, None] == paths.end.T[: self.states.shape[1]]).all(axis=1)
        return Sample(np.asarray(landed, float), None, paths.steps, paths.cut)


def by_classes(setup: Setup, closed: ClosedClasses, rows: Sequence[Row]) -> Estimator:
    """The estimator of long-run rows. The classes that have moves share its cycles equally."""
    active = {number: each for number, each in enumerate(closed.classes) if isinstance(each, Regeneration)}
    inside = {number: by_cycles(setup.branch(number), each, rows, 1 / len(active)) for number, each in active.items()}
    if failed := [estimator for estimator in inside.values() if isinstance(estimator, Unreachable)]:
        return failed[0]
    if len(closed.classes) == 1 and inside:
        return inside[0] if setup.survey.is_complete else _after_lead_ins(setup, closed, inside[0])
    at_rest = np.column_stack([_values_at_rest(setup.survey.structures, rows, each) for each in closed.classes])
    is_decided = not inside and not np.ptp(at_rest, axis=1).any()
    return Mixture(rows, at_rest, inside, None if is_decided else _landings(setup, closed))


def _landings(setup: Setup, closed: ClosedClasses, share: float = 1.0) -> Series | None:
    states = np.vstack([each.state for each in closed.classes])
    return setup.pilot(LandingSampler(setup.simulators.until(states), states[:, : closed.naming_columns]), share=share)


def _values_at_rest(structures: RewardStructures, rows: Sequence[Row], closed: Regeneration | Absorption) -> Floats:
    """By row. They are unknown for a class that has moves."""
    if isinstance(closed, Regeneration):
        return np.full(len(rows), np.nan)
    growth, first_sum = np.zeros(structures.layout.size), structures.layout.first_sum
    growth[closed.cell], growth[first_sum : first_sum + len(closed.levels)] = 1.0, closed.levels
    return np.asarray(structures.matrix(structure_name(row.measure) for row in rows) @ growth)


def _after_lead_ins(setup: Setup, closed: ClosedClasses, cycles: Estimator) -> Estimator:
    lead_ins = _landings(setup, closed, _LEAD_IN_SHARE)
    return Unreachable(cycles.rows, CUT_OFF) if lead_ins is None else AfterLeadIns(cycles, lead_ins)


class AfterLeadIns(Estimator):
    """A class that only walks have found gives the long run if every path gets there. One that does not leaves none."""

    notices = (
        "Not all states were searched, so the simulated long run assumes that the system never leaves for good the "
        "states that short walks kept returning to.",
    )

    def __init__(self, cycles: Estimator, lead_ins: Series) -> None:
        self.rows, self.cycles, self.series = cycles.rows, cycles, [*cycles.series, lead_ins]

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """As for cycles, unless a lead-in was cut off."""
        if samples[-1] is None:
            return Estimates.unknown(len(self.rows), CUT_OFF)
        return self.cycles.intervals(samples[:-1], rate)


class Mixture(Estimator):
    """The chance of landing in each class, times the long run within it. Each of the two gets half of alpha.

    Without a sample of landings, only the rows that are the same in all classes have a value.
    """

    def __init__(
        self, rows: Sequence[Row], at_rest: Floats, inside: Mapping[int, Estimator], landings: Series | None
    ) -> None:
        self.rows, self.at_rest, self.inside, self.landings = rows, at_rest, inside, landings
        self.series = [series for estimator in inside.values() for series in estimator.series]
        if landings:
            self.series.append(landings)
            self.notices = [f"The chain has {at_rest.shape[1]} closed classes, so its long run depends on chance."]

    def intervals(self, samples: Sequence[Moments | None], rate: ErrorRate) -> Estimates:
        """The values of the classes, weighted by the estimated chances of ending in them."""
        size, half = len(self.rows), rate.alpha / 2
        found = Estimates.unknown(size)
        values, lows, highs = (self.at_rest.copy() for _ in range(3))
        found.unvaried[:] = found.constant[:] = True
        found.hit_rate[:] = 1  # trees cannot weigh the classes, so no row counts as rare
        for (number, estimator), sample in zip(self.inside.items(), samples, strict=False):
            part = estimator.intervals([sample], rate._replace(alpha=half / len(self.inside)))
            values[:, number], lows[:, number], highs[:, number] = part.estimate, part.low, part.high
            found.unvaried &= part.unvaried
            found.constant &= part.constant
            found.reason = np.where(part.reason == "", found.reason, part.reason)
        found.constant &= np.ptp(values, axis=1) == 0

        if self.landings and (landed := samples[-1]):
            known, alpha, tried = found.reason == "", half if self.inside else rate.alpha, self.landings.pivot.centre
            ends = _mean_of(lows[known], landed, tried, alpha)[0], _mean_of(highs[known], landed, tried, alpha)[1]
            found.estimate[:], seen = values @ landed.estimate, values[:, landed.estimate > 0]
            method = "closed classes: betting, and regeneration" if self.inside else "absorbing states: betting"
        else:
            found.reason[~found.constant] = CUT_OFF
            known = found.reason == ""
            found.estimate[known], seen = values[known, 0], values
            ends, method = (lows[known].min(axis=1), highs[known].max(axis=1)), "the same wherever a path ends up"
        found.unvaried &= np.ptp(seen, axis=1) <= SAME * np.abs(found.estimate)
        found.bound(known, ends, Method(method, "asymptotic" if self.inside else "exact"))
        found.clip(*long_run_support(self.rows))
        return found


def _mean_of(values: Floats, landed: Moments, tried: Floats, alpha: float) -> tuple[Floats, Floats]:
    """An interval for each row's mean over the classes, whose chances are `landed`, and `tried` in the pilot."""
    mean, guess = values @ landed.estimate, values @ tried
    residuals = values - mean[:, None]
    squares, cubes, fourths = (landed.count * residuals**power @ landed.estimate for power in (2, 3, 4))
    seen = residuals[:, landed.estimate > 0]
    least, most = seen.min(axis=1, initial=0), seen.max(axis=1, initial=0)
    moments = Moments(landed.count, landed.count, mean, np.ones(mean.size), squares, cubes, fourths, least, most)
    support = values.min(axis=1), values.max(axis=1)
    return betting(moments, support, (guess, (values - guess[:, None]) ** 2 @ tried), alpha)
