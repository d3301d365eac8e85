"""The graph of a rules model's states, as far as a short search by single SimPy moves finds it.

Every move in the graph is one that the system can make. Beside times without bounds, any running clock can be the next
to end. Between two bounded times, such as fixed ones, that depends on their ages, so their moves are left unexplored.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random

import numpy as np

from simrel.arrays import Flags, Floats
from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.mover import RulesProcessMover
from simrel.kinds.rules.processes.system import System
from simrel.kinds.rules.walks import Extremes, State
from simrel.model.distributions import BOUNDED
from simrel.model.errors import InputError
from simrel.sampling.graph import Graph
from simrel.sampling.process_moves import MoveDice
from simrel.sampling.script import every_way

_MOST_STEPS = 100_000  # about a quarter of a second, and a few thousand moves
_UNUSED = Random(0)

_Move = tuple[float, System]  # its rate or its chance, and the system after it


@dataclass(frozen=True)
class Found:
    """The states in the order of the graph."""

    states: Sequence[State]
    graph: Graph
    levels: Floats  # by state: of the sets and the rewards
    running: Flags  # by state and clock

    @property
    def is_complete(self) -> bool:
        return not self.graph.unexplored.any()


class _ScriptedDice(MoveDice):
    """It takes the given option at each of the first choices, and the first option after those."""

    def __init__(self, options: Sequence[int]) -> None:
        super().__init__(_UNUSED, loaded=False)
        self.options, self.sizes, self.chance = options, list[int](), 1.0

    def choose(self, chances: list[float]) -> int:
        option = self.options[len(self.sizes)] if len(self.sizes) < len(self.options) else 0
        self.sizes.append(len(chances))
        self.chance *= chances[option]
        return option


def search(model: RulesModel, extremes: Extremes) -> Found:
    """Depth first, so that a search that is cut short has still seen states far from the start. It notes `extremes`."""
    mover = RulesProcessMover(model)
    numbers: dict[State, int] = {}
    systems: list[System] = []
    arcs: list[tuple[int, int, float]] = []  # a source of -1 is time 0
    stack = [(-1, _ways(mover, None, [], 1.0))]
    mistaken = []  # states with a move that meets a mistake. Only a path that gets there has to be told of it.
    for _ in range(_MOST_STEPS // mover.steps_per_move):
        if not stack:
            break
        source, moves = stack[-1]
        try:
            weight, system = next(moves)
            if (state := tuple(slot + 0.0 for slot in system.state)) not in numbers:
                extremes.note_state(system)
        except StopIteration:
            stack.pop()
            continue
        except InputError:
            if source < 0:
                raise
            mistaken.append(source)
            continue
        extremes.note_move(system)
        if state not in numbers:
            numbers[state] = len(systems)
            stack.append((len(systems), _moves(mover, state, system)))
            systems.append(system)
        arcs.append((source, numbers[state], weight))

    unexplored = np.array([len(_bounded_clocks(system)) > 1 for system in systems])
    unexplored[mistaken + [max(source, 0) for source, _ in stack]] = True
    levels = np.array([system.levels() for system in systems])
    running = np.array([[clock.pace > 0 for clock in system.clocks] for system in systems], bool)
    up = np.array([system.up for system in systems])
    graph = _graph(arcs, up, np.abs(levels[:, len(model.sets) :]).sum(axis=1), unexplored)
    return Found(list(numbers), graph, levels, running)


def _graph(arcs: Sequence[tuple[int, int, float]], up: Flags, stakes: Floats, unexplored: Flags) -> Graph:
    source, target, weight = map(np.array, zip(*arcs, strict=True))
    start = np.isin(np.arange(up.size), target[source < 0])
    source, target, weight = (part[source >= 0] for part in (source, target, weight))
    leaving = np.bincount(source, weight, up.size).astype(float)
    chance = np.divide(weight, leaving[source], out=np.zeros(weight.size), where=weight > 0)
    return Graph(
        source=source,
        target=target,
        chance=chance,
        start=start,
        up=up,
        leaving=leaving,
        stakes=stakes,
        unexplored=unexplored,
    )


def _bounded_clocks(system: System) -> list[int]:
    generals = ((index, clock.rules.general) for index, clock in enumerate(system.clocks) if clock.pace)
    return [index for index, general in generals if general and general.time.family in BOUNDED]


def _moves(mover: RulesProcessMover, state: State, system: System) -> Iterator[_Move]:
    """Every move out of the state that `system` is in. A general time counts as an exponential one with its mean."""
    if system.discrete:
        for dice, later in every_way(partial(_step, mover, state, system), _ScriptedDice):
            if later:
                yield dice.chance, later
        return
    bounded = _bounded_clocks(system)
    for index, clock in enumerate(system.clocks):
        if clock.pace and not (index in bounded and len(bounded) > 1):
            mean = clock.rules.general.time.mean if clock.rules.general else 1.0
            yield from _ways(mover, state, [index], clock.pace / mean)


def _ways(mover: RulesProcessMover, state: State | None, due: Sequence[int], rate: float) -> Iterator[_Move]:
    for dice, system in every_way(lambda dice: mover.system_after(dice, state, due), _ScriptedDice):
        yield rate * dice.chance, system


def _step(mover: RulesProcessMover, state: State, system: System, dice: _ScriptedDice) -> System | None:
    """None for the step in which no clock moves."""
    due = [index for index, clock in enumerate(system.clocks) if dice.happens(clock.pace)]
    return mover.system_after(dice, state, due) if due else None
