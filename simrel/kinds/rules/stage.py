"""A rules model's processes, as the audit replays them."""

from collections.abc import Iterable, Sequence

from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.simulator import Books, RulesProcesses
from simrel.kinds.rules.request import FRESH, Request, state_width
from simrel.kinds.rules.rewards import reward_structures
from simrel.kinds.rules.walks import Extremes
from simrel.model.measures import Measure
from simrel.sampling.dice import Dice
from simrel.sampling.stage import Stage, State


class RulesStage(Stage):
    """A state is that of the model. An engine's state adds what is left of the general times, and there are none."""

    def __init__(self, model: RulesModel, measures: Iterable[Measure], age: float) -> None:
        self.model, self.width = model, state_width(model)
        self.structures = reward_structures(model, Extremes())  # their ranges are not needed
        self.engine = RulesProcesses(model, Request())
        self.steps_per_replay += self.engine.steps_per_move

    def begin(self, dice: Dice, start: Sequence[float] | None) -> Books:
        return Books(self.engine, dice, None if start is None else list(map(float, start)))

    def starts_in(self, state: State) -> list[list[float]]:
        return [[*state, *[FRESH] * len(self.model.clocks)]]

    def state_of(self, end: Sequence[float]) -> State:
        return tuple(map(int, end[: self.width - len(self.model.clocks)]))

    def label(self, state: State) -> str:
        return self.model.label(state)


make_stage = RulesStage
