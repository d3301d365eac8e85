"""How the long run of a rules model can be sampled, as its graph and a few true walks show."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from random import Random

import numpy as np

from simrel.arrays import Ints
from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.processes.simulator import steps_per_move
from simrel.kinds.rules.processes.system import System
from simrel.kinds.rules.request import DOWN_CELL, UP_CELL
from simrel.kinds.rules.search import Found
from simrel.kinds.rules.walks import State, Walked, afresh, walk
from simrel.sampling.contract import States
from simrel.sampling.dice import Dice
from simrel.sampling.survey import Absorption, ClosedClasses, Forgetting, LongRun, OutOfReach, Regeneration

_WALKS = 6
_FIRST_MOVES = 150
_MOST_STEPS = 60_000  # of one walk
_FEWEST_RETURNS = 3  # in the second half of every walk
_FURTHER_WALKS = 60  # which only have to reach the state, so that a system with several ways to end up is noticed
_PROBE_DEPTH = 40  # moves; about as far as walks with loaded dice get
_SELDOM_TRAPPED = OutOfReach(
    "moves that could dominate the value were never sampled: the system can get into states that it never leaves"
)


class _Walk:
    def __init__(self, rules: Rules, random: Random, start: Sequence[float] | None = None) -> None:
        self.system = System(rules, Dice(random))
        self.moves, self.at_rest = walk(self.system, start), False
        self.times: list[float] = []
        self.states: list[State] = []
        self.fresh: list[bool] = []  # whether the system starts afresh in each state

    def extend(self, length: int) -> None:
        for _ in islice(self.moves, length - len(self.times)):
            self.times.append(self.system.now)
            self.states.append(tuple(self.system.state))
            self.fresh.append(self.system.all_fresh)
        self.at_rest = len(self.times) < length

    def returns(self) -> Counter[State]:
        half = len(self.states) // 2
        return Counter(state for state, fresh in zip(self.states[half:], self.fresh[half:], strict=True) if fresh)


def long_run_of(rules: Rules, found: Found, walked: Walked, probe_starts: States, slowest: float) -> LongRun:
    """By its closed classes, if each regenerates; or else by independent runs. `slowest` is a clock's longest mean."""
    model, random = rules.model, Random(1)
    if isinstance(members := found.graph.members_of_classes(), OutOfReach):
        return members
    slots = model.first_phase + len(model.clocks)
    if found.is_complete:
        classes = [each for states in members if (each := _closed_class(rules, found, states, random))]
        if len(classes) == len(members):
            return ClosedClasses(classes, slots)

    walks = [_Walk(rules, random) for _ in range(_WALKS)]
    state = _regeneration_state(model, walks)
    traps = walked.at_rest | {found.states[number] for states in members for number in states}
    trapped = [each.at_rest or each.states[-1] in traps for each in walks]
    if traps and not (all(trapped) if found.is_complete else any(trapped)):
        return _SELDOM_TRAPPED
    if state is not None and not traps and _is_always_reached(rules, random, state, 8 * len(walks[0].states)):
        return ClosedClasses([Regeneration(afresh(model, [state]), probe_starts)], slots)
    return _forgetting(model, walks, slowest, has_several_classes=len(members) > 1)


def _closed_class(rules: Rules, found: Found, states: Ints, random: Random) -> Regeneration | Absorption | None:
    """None if the class has no state in which the system keeps starting afresh."""
    model, graph, first = rules.model, found.graph, states[0]
    start = afresh(model, [found.states[first]])
    if not found.running[first].any():
        return Absorption(start, UP_CELL if graph.up[first] else DOWN_CELL, found.levels[first].tolist())
    if (state := _regeneration_state(model, [_Walk(rules, random, start[0].tolist())])) is None:
        return None
    number = found.states.index(state)
    if model.general:  # the graph's chances are then no bounds, and a probe from very far away would count in full
        telling, bounds = graph.telling_states(states[graph.distances_from(number)[states] <= _PROBE_DEPTH]), None
    else:
        telling = graph.telling_states(states)
        bounds = graph.visit_bounds(number)[telling]
    return Regeneration(afresh(model, [state]), afresh(model, [found.states[each] for each in telling]), bounds)


def _regeneration_state(model: RulesModel, walks: Sequence[_Walk]) -> State | None:
    """The walks grow until they all keep starting afresh in one state. Any such is valid; a busy one is efficient."""
    length, longest = _FIRST_MOVES, max(_FIRST_MOVES, _MOST_STEPS // steps_per_move(model))
    while True:
        for each in walks:
            each.extend(length)
        returns = [each.returns() for each in walks]
        fewest = {state: min(counts[state] for counts in returns) for state in returns[0]}
        best = max(fewest, key=fewest.__getitem__, default=None)
        if best is not None and fewest[best] >= _FEWEST_RETURNS and not any(each.at_rest for each in walks):
            return best
        if length == longest or all(each.at_rest for each in walks):
            return None
        length = min(4 * length, longest)


def _is_always_reached(rules: Rules, random: Random, state: State, moves: int) -> bool:
    def reaches(system: System) -> bool:
        return any(system.all_fresh and tuple(system.state) == state for _ in islice(walk(system), moves))

    return all(reaches(System(rules, Dice(random))) for _ in range(_FURTHER_WALKS))


def _forgetting(model: RulesModel, walks: Sequence[_Walk], slowest: float, *, has_several_classes: bool) -> Forgetting:
    """The memory is the longest of the clocks' means, the variables' correlation times, and the ways to rest."""
    moving, resting = [each for each in walks if not each.at_rest], [each for each in walks if each.at_rest]
    spans = [slowest, _correlation_time(moving, model.first_phase), *(each.times[-1] for each in resting)]
    memory = _whole_periods(model, max(spans) or model.time_scale())
    duration = sum(each.times[-1] for each in walks)
    moves = memory * sum(len(each.times) for each in walks) / duration if duration and not resting else 0.0
    why = "No state was found in which the system keeps starting afresh"
    return Forgetting(memory, why, round_length=memory, moves=moves, has_several_classes=has_several_classes)


def _whole_periods(model: RulesModel, memory: float) -> float:
    """A fixed time can keep its period for ever, and only whole periods average it out."""
    fixed = [time.mean for time in model.general.values() if time.family == "deterministic"]
    period = 1.0 if model.discrete else max(fixed, default=0.0)
    rounded = float(f"{memory:.2g}")
    return period * math.ceil(rounded / period) if period else rounded


def _correlation_time(walks: Sequence[_Walk], variables: int) -> float:
    """If a variable has the variance v and the correlation time tau, its mean over a span T has 2 v tau / T."""
    means, squares, spans = [], [], []
    for each in walks:
        stays, values = np.diff(each.times), np.array(each.states)[:-1, :variables]
        for part in np.array_split(np.arange(stays.size), 4):
            if (span := stays[part].sum()) > 0:
                means.append(stays[part] @ values[part] / span)
                squares.append(stays[part] @ (values[part] - means[-1]) ** 2 / span)
                spans.append(span)
    if len(spans) < 2 or not variables:
        return 0.0
    between = np.var(means, axis=0, ddof=1)
    total = between + np.mean(squares, axis=0)
    varies = total > 1e-9  # the values are whole numbers
    return float((between[varies] / total[varies]).max(initial=0) * np.mean(spans) / 2)
