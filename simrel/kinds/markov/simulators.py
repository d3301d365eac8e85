"""Either engine's simulators of a markov model."""

from collections.abc import Iterable

import numpy as np

from simrel.arrays import Floats
from simrel.kinds.markov.model import MarkovModel
from simrel.kinds.markov.mover import mover_of
from simrel.kinds.markov.processes.simulator import MarkovProcesses
from simrel.kinds.markov.request import Request
from simrel.kinds.markov.rewards import reward_structures
from simrel.model.measures import Measure
from simrel.sampling.contract import Life, Simulator, States
from simrel.sampling.engines import Engine
from simrel.sampling.moves import Mover


class Simulators:
    """Their cells tell apart only the states that the measures do."""

    likeness = None

    def __init__(self, model: MarkovModel, engine: Engine, measures: Iterable[Measure]) -> None:
        self.model, self.engine, self.cells = model, engine, reward_structures(model, measures)[1]

    def paths(self, times: Floats, *, intensities: bool = False) -> Simulator:
        return self._simulator(Request(times=times, cells=self.cells))

    def lives(self, life: Life, age: float = 0.0) -> Simulator:
        return self._simulator(Request(cells=np.zeros_like(self.cells), stops=~self.model.up, age=age))

    def until(self, states: States) -> Simulator:
        return self._simulator(Request(cells=self.cells, stops=np.isin(np.arange(self.cells.size), states)))

    def mover(self, until: float) -> Mover | None:
        return mover_of(self.model, self.cells, until)

    def _simulator(self, request: Request) -> Simulator:
        if not self.engine.is_compiled:
            return MarkovProcesses(self.model, request)
        from simrel.kinds.markov.compiled.simulator import CompiledMarkov

        return CompiledMarkov(self.model, request)
