"""Probes of an aging system that start old, since the few lives that get that far may go on for very long."""

import numpy as np

from simrel.sampling.contract import Life, States
from simrel.sampling.simulators import Simulators
from simrel.statistics.sums import Sample

_STAGES = 15
_PER_START = 32  # lives in a stage. A further life outlasts them all with the chance 1 / 33.
_SURVIVAL = 1 / 16  # a cautious value of that chance
_OLD_STARTS = 8


class OldAgeSampler:
    """Lives in stages. Each stage starts at the age at which the longest life of the last one ended."""

    def __init__(self, simulators: Simulators, numbers: int) -> None:
        self.simulators, self.numbers = simulators, numbers

    def draw(self, rng: np.random.Generator, count: int, budget: int, starts: States | None = None) -> Sample:
        """The lives of all stages, each with a cautious chance of reaching its stage. It needs `starts`."""
        assert starts is not None, "only probes start old"
        per_stage = _PER_START * len(starts[:_OLD_STARTS])
        age, count, steps, lives, chances = 0.0, max(count, per_stage), 0, [], []
        for stage in range(_STAGES):
            paths = self.simulators.lives(Life.FAILURE, age).run(rng, count, budget, starts)
            ended, steps = paths.lives[Life.FAILURE], steps + paths.steps
            if paths.cut or not np.isfinite(ended).all():
                return Sample(ended[None, :], None, steps, cut=True)
            lives.append(ended)
            chances.append(np.full(ended.size, _SURVIVAL**stage))
            age, count, starts = float(ended.max()), per_stage, starts[:_OLD_STARTS]
        return Sample(np.concatenate(lives)[None, :], None, steps, False, np.concatenate(chances))
