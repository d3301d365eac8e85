"""The survey of a rules model: from a short search of its states, and from walks where that does not find them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from random import Random
from weakref import WeakKeyDictionary

import numpy as np

from simrel.arrays import Ints
from simrel.kinds.rules.long_run import long_run_of
from simrel.kinds.rules.model import RulesModel
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.processes.simulator import steps_per_move
from simrel.kinds.rules.processes.system import System
from simrel.kinds.rules.request import DOWN_CELL, SETTLING_STEPS, UP_CELL, state_width
from simrel.kinds.rules.rewards import reward_structures
from simrel.kinds.rules.search import Found, search
from simrel.kinds.rules.walks import Extremes, Walked, afresh, loaded_walks, walk
from simrel.model import limits
from simrel.model.distributions import General
from simrel.model.measures import Row
from simrel.sampling.contract import States
from simrel.sampling.dice import Dice
from simrel.sampling.survey import MOST_PROBE_STARTS, GeneralClock, LongRun, Survey, events_and_times, is_average

_ENDLESS = 1e200  # a draw that outlasts anything else
_CUTOFF_WALKS, _CUTOFF_MOVES = 64, 50


@dataclass
class _Explored:
    """What does not depend on the rows."""

    found: Found
    walked: Walked
    extremes: Extremes
    long_run: LongRun | None = None  # its walks are made only once a row needs them


# A job may sample one model many times.
_explored: WeakKeyDictionary[RulesModel, _Explored] = WeakKeyDictionary()


def survey(model: RulesModel, rows: Sequence[Row]) -> Survey:
    """A mistake in the rules that a walk meets is raised, since the system can meet it too."""
    rules = Rules(model)
    if model not in _explored:
        found = search(model, extremes := Extremes())
        _explored[model] = _Explored(found, Walked() if found.is_complete else loaded_walks(rules, extremes), extremes)
    explored = _explored[model]
    found, walked, extremes = explored.found, explored.walked, explored.extremes
    probe_starts, life_starts = (_starts(model, found, walked, up_only=up_only) for up_only in (False, True))
    if explored.long_run is None and any(map(is_average, rows)):
        explored.long_run = long_run_of(rules, found, walked, probe_starts, extremes.slowest)
    return Survey(
        model=model,
        measures=frozenset(row.measure for row in rows),
        structures=reward_structures(model, extremes),
        probe_starts=probe_starts,
        life_starts=life_starts,
        top_rates={(event, t): _top_rate(model, extremes, event) for event, t in events_and_times(rows)},
        has_true_top_rates=False,
        long_run=explored.long_run,
        is_complete=found.is_complete,
        may_never_fail=found.graph.may_never_fail() or bool(walked.at_rest & walked.before_failure),
        general_clocks=_heavy_tailed(rules, found, probe_starts, even_if_unseen=not found.is_complete),
        life_clocks=_heavy_tailed(rules, found, life_starts, even_if_unseen=False),
        longest_time=2.0**53 if model.discrete else limits.RULES_CLOCK_RANGE / (extremes.fastest or math.ulp(0)),
        simpy_steps_per_move=steps_per_move(model),
        compiled_steps_per_move=SETTLING_STEPS,
    )


def _starts(model: RulesModel, found: Found, walked: Walked, *, up_only: bool) -> States:
    """The telling states of the graph; or else states from all over the walks, so that any first few are spread too."""
    if found.is_complete:
        telling = found.graph.telling_states(np.flatnonzero(found.graph.reached(up_only=up_only)))
        return afresh(model, [found.states[number] for number in telling])
    rows = [row for state, row in walked.starts.items() if not up_only or state in walked.before_failure]
    chosen = np.random.default_rng(0).permutation(len(rows))[:MOST_PROBE_STARTS]
    return np.array([rows[index] for index in chosen], float).reshape(len(chosen), state_width(model))


def _top_rate(model: RulesModel, extremes: Extremes, event: str) -> float:
    """The rates of the activities that were seen to bring the event about; of all, if it was never seen."""
    rates = extremes.top_rates
    causes = extremes.causes.get(model.events.index(event), rates)
    return sum(rates.get(activity, 0.0) for activity in causes) or sum(rates.values())


def _heavy_tailed(rules: Rules, found: Found, starts: States, *, even_if_unseen: bool) -> list[GeneralClock]:
    """The activities with tails heavier than an exponential time's that run in these starts. Probes show the others."""
    model = rules.model
    heavy = [
        (index, clock.activity, clock.time)
        for index, clock in enumerate(model.clocks)
        if isinstance(clock.time, General) and clock.time.spanning_mean > 2 * clock.time.mean
    ]
    by_activity: dict[tuple[str, General, bool], list[int]] = {}
    for index, activity, time in heavy:
        by_activity.setdefault((activity.name, time, activity.stationary), []).append(index)
    clocks = []
    for (name, time, stationary), copies in by_activity.items():
        running = starts[starts[:, model.first_phase + np.array(copies)].any(axis=1)]
        if len(running) or even_if_unseen:
            cutoff = _cutoff(rules, running, copies, [index for index, _, _ in heavy])
            clocks.append(GeneralClock(name, time, name, _cells(found, copies), cutoff, stationary))
    return clocks


def _cells(found: Found, clocks: Sequence[int]) -> Ints:
    """Those in which one of these clocks can run."""
    up = found.graph.up[found.running[:, clocks].any(axis=1)]
    return np.unique(np.where(up if found.is_complete and up.size else [True, False], UP_CELL, DOWN_CELL))


def _cutoff(rules: Rules, starts: States, clocks: Sequence[int], heavy: Sequence[int]) -> float:
    """How long these clocks run on, in true walks in which no heavy-tailed time ends by itself. It may be inf."""
    if not 0 < len(starts) <= _CUTOFF_WALKS:
        return math.inf
    first_phase, random, longest = rules.model.first_phase, Random(2), 0.0
    first_left = first_phase + len(rules.clocks)
    for start in islice(cycle(starts.tolist()), _CUTOFF_WALKS):
        for clock in heavy:
            if start[first_phase + clock]:
                start[first_left + clock] = _ENDLESS
        system = System(rules, Dice(random))
        for _ in islice(walk(system, start), _CUTOFF_MOVES):
            if all(system.clocks[clock].left < _ENDLESS / 2 for clock in clocks):
                break
        else:
            return math.inf
        longest = max(longest, system.now)
    return longest
