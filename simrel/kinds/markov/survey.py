"""The survey of a markov model. It regenerates in any state of a closed class; the busiest has the shortest cycles."""

from collections.abc import Sequence

import numpy as np

from simrel.arrays import Ints
from simrel.kinds.markov.aging.rates import envelope
from simrel.kinds.markov.model import MarkovModel
from simrel.kinds.markov.processes.simulator import MarkovProcesses
from simrel.kinds.markov.request import Request
from simrel.kinds.markov.rewards import reward_structures
from simrel.model.measures import FAILURE, LONG_RUN, Row
from simrel.sampling.graph import Graph
from simrel.sampling.survey import (
    Absorption,
    ClosedClasses,
    OutOfReach,
    Regeneration,
    Survey,
    events_and_times,
    is_average,
)

_WALK_STEPS, _WALK_STEPS_PER_STATE, _MOST_WALK_STEPS = 1000, 20, 30_000
# A rate that depends on t may be 0 whenever a path could use it, so the diagram does not prove an endless life.
_MAY_BE_ENDLESS = OutOfReach("paths were cut off: the system can reach states from which it never fails")


def survey(model: MarkovModel, rows: Sequence[Row]) -> Survey:
    """From the diagram, and a short walk in each closed class."""
    if model.ages and (until := max((row.t for row in rows if row.t < LONG_RUN), default=0.0)):
        envelope(model.aging_rates, until, model.time_scale())  # names the first time at which a rate is at fault
    graph = _graph_of(model)
    structures, cells = reward_structures(model, {row.measure for row in rows})
    may_never_fail = graph.may_never_fail()
    return Survey(
        model=model,
        measures=frozenset(row.measure for row in rows),
        structures=structures,
        probe_starts=graph.telling_states(np.flatnonzero(graph.reached()))[:, None],
        life_starts=graph.telling_states(np.flatnonzero(graph.reached(up_only=True)))[:, None],
        top_rates={(event, t): _top_rate(model, event, t) for event, t in events_and_times(rows)},
        long_run=_closed_classes(model, graph, cells) if any(map(is_average, rows)) else None,
        may_never_fail=_MAY_BE_ENDLESS if may_never_fail and model.ages else may_never_fail,
    )


def _graph_of(model: MarkovModel) -> Graph:
    moves, size = model.transitions, len(model.states)
    return Graph(
        source=moves.source[moves.possible],
        target=moves.target[moves.possible],
        chance=moves.chances(size)[moves.possible],
        start=model.start > 0,
        up=model.up,
        leaving=np.bincount(moves.source, moves.rate, size).astype(float),
        stakes=sum((np.abs(reward.states) for reward in model.rewards.values()), start=np.zeros(size)),
        unexplored=np.zeros(size, bool),
    )


def _top_rate(model: MarkovModel, event: str, t: float) -> float:
    moves, up = model.transitions, model.up
    counted = up[moves.source] & ~up[moves.target] if event == FAILURE else moves.event == model.events.index(event)
    return float(np.bincount(moves.source, model.rates_at(t) * counted).max(initial=0))


def _closed_classes(model: MarkovModel, graph: Graph, cells: Ints) -> ClosedClasses | OutOfReach:
    if isinstance(members := graph.members_of_classes(), OutOfReach):
        return members
    walker = MarkovProcesses(model, Request())
    classes: list[Regeneration | Absorption] = []
    for states in members:
        if not graph.leaving[states[0]]:
            classes.append(Absorption(states[:, None], int(cells[states[0]])))
            continue
        state, starts = _busiest(walker, graph, states), graph.telling_states(states)
        classes.append(Regeneration(np.array([[state]]), starts[:, None], graph.visit_bounds(state)[starts]))
    return ClosedClasses(classes, naming_columns=1)


def _busiest(walker: MarkovProcesses, graph: Graph, states: Ints) -> int:
    """The state that a short walk enters most often. It starts where the model does, if that is among them."""
    first = states[graph.start[states].argmax()]
    budget = min(_MOST_WALK_STEPS, _WALK_STEPS + _WALK_STEPS_PER_STATE * states.size)
    walk = walker.run(np.random.default_rng(0), 1, budget, np.array([[first]]))
    return int(states[np.argmax(walk.totals[states, 0, 0] * graph.leaving[states])])
