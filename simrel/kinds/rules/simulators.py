"""Either engine's simulators of a rules model."""

from collections.abc import Iterable

from simrel.arrays import Floats
from simrel.kinds.rules.likeness import likeness_of
from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.mover import RulesProcessMover
from simrel.kinds.rules.processes.simulator import RulesProcesses
from simrel.kinds.rules.request import Request
from simrel.model.measures import Measure
from simrel.sampling.contract import Life, Simulator, States
from simrel.sampling.engines import Engine
from simrel.sampling.moves import Mover


class Simulators:
    """They record every measure."""

    def __init__(self, model: RulesModel, engine: Engine, measures: Iterable[Measure]) -> None:
        self.model, self.engine, self.likeness = model, engine, likeness_of(model)

    def paths(self, times: Floats, *, intensities: bool = False) -> Simulator:
        return self._simulator(Request(times=times, intensities=intensities))

    def lives(self, life: Life, age: float = 0.0) -> Simulator:
        return self._simulator(Request(until_down=True))

    def until(self, states: States) -> Simulator:
        slots = self.model.first_phase + len(self.model.clocks)
        return self._simulator(Request(regeneration=[tuple(state) for state in states[:, :slots].tolist()]))

    def mover(self, until: float) -> Mover:
        if not self.engine.is_compiled:
            return RulesProcessMover(self.model)
        from simrel.kinds.rules.compiled.mover import CompiledRulesMover

        return CompiledRulesMover(self.model)

    def _simulator(self, request: Request) -> Simulator:
        if not self.engine.is_compiled:
            return RulesProcesses(self.model, request)
        from simrel.kinds.rules.compiled.simulator import CompiledRules

        return CompiledRules(self.model, request)
