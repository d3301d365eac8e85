"""The long run from regeneration cycles, which are independent and need no warm-up.

If a cycle has the length X and earns Y, the long-run average is E[Y] / E[X], by the renewal reward theorem.
"""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Floats
from simrel.estimators.averages import Averages, columns_for
from simrel.estimators.estimates import UNSAMPLED, Estimator, Unreachable
from simrel.estimators.setup import Setup
from simrel.model.measures import Row
from simrel.sampling.contract import Simulator, States
from simrel.sampling.rewards import RewardStructures
from simrel.sampling.survey import CUT_OFF, TOO_COARSE, Regeneration
from simrel.statistics.sums import Sample


class CycleSampler:
    """A column for each of the named structures, over the length of the cycle. `cycles` end in `state`."""

    def __init__(
        self,
        cycles: Simulator,
        state: States | None,
        structures: RewardStructures,
        names: Sequence[str],
        visit_bounds: Floats | None = None,
    ) -> None:
        self.cycles, self.state, self.visit_bounds = cycles, state, visit_bounds
        self.cells, self.matrix = structures.layout.cells, structures.matrix(names)
        self.numbers = 2 * len(names) + structures.layout.size + structures.layout.events

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """Cycles; or with `starts`, which are the regeneration's probe starts, the rest of a cycle from each."""
        paths = self.cycles.run(rng, count, budget, self.state if starts is None else starts)
        totals = paths.totals[:, 0]
        chances = None if starts is None or self.visit_bounds is None else np.resize(self.visit_bounds, count)
        return Sample(self.matrix @ totals, totals[: self.cells].sum(axis=0), paths.steps, paths.cut, chances)


def by_cycles(setup: Setup, regeneration: Regeneration, rows: Sequence[Row], share: float = 1.0) -> Estimator:
    """The estimator of long-run rows within one closed class, with `share` cycles for each path."""
    survey, state = setup.survey, regeneration.state
    names = columns_for(survey, rows)
    sampler = CycleSampler(setup.simulators.until(state), state, survey.structures, names, regeneration.visit_bounds)
    if (cycles := setup.pilot(sampler, share=share)) is None:
        return Unreachable(rows, CUT_OFF)
    if cycles.unit > survey.longest_time:
        return Unreachable(rows, TOO_COARSE)
    cycles = cycles.with_probes(regeneration.probe_starts)
    return Unreachable(rows, UNSAMPLED) if cycles.has_cut_probes else Averages(survey, rows, cycles, "regeneration")
