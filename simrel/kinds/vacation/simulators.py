"""Either engine's simulators of a vacation model."""

from collections.abc import Iterable

from simrel.arrays import Floats
from simrel.kinds.vacation.model import VacationModel
from simrel.kinds.vacation.processes.mover import VacationProcessMover
from simrel.kinds.vacation.processes.simulator import VacationProcesses
from simrel.kinds.vacation.request import SHOCK_PHASE, Request, Until
from simrel.model.measures import Measure
from simrel.sampling.contract import Life, Simulator, States
from simrel.sampling.engines import Engine
from simrel.sampling.moves import Mover


class Simulators:
    """They record every measure, and start afresh only at a renewal."""

    likeness = None

    def __init__(self, model: VacationModel, engine: Engine, measures: Iterable[Measure]) -> None:
        self.model, self.engine = model, engine

    def paths(self, times: Floats, *, intensities: bool = False) -> Simulator:
        return self._simulator(Request(times=times))

    def lives(self, life: Life, age: float = 0.0) -> Simulator:
        return self._simulator(Request(until=Until(life)))

    def until(self, states: States) -> Simulator:
        (renewal,) = states
        return self._simulator(Request(until=Until.RENEWAL, shock_phase=int(renewal[SHOCK_PHASE])))

    def mover(self, until: float) -> Mover:
        if not self.engine.is_compiled:
            return VacationProcessMover(self.model)
        from simrel.kinds.vacation.compiled.mover import CompiledVacationMover

        return CompiledVacationMover(self.model)

    def _simulator(self, request: Request) -> Simulator:
        if not self.engine.is_compiled:
            return VacationProcesses(self.model, request)
        from simrel.kinds.vacation.compiled.simulator import CompiledVacation

        return CompiledVacation(self.model, request)
