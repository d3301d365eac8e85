"""The shocks: a renewal process that never stops or restarts, and what each shock does to the unit."""

from typing import Any

from simrel.jit.decorators import inlined
from simrel.kinds.vacation.compiled.draws import draw, due, happens, row_at
from simrel.kinds.vacation.compiled.path import NO_FAILURE, NON_REPAIRABLE, PRESENT
from simrel.kinds.vacation.compiled.tables import Tables
from simrel.sampling.compiled_times import DISCRETE, residual

_ORDINARY = 0  # the first way in which a gap ends. The others are direct failures: repairable, and non-repairable.


@inlined
def first_due(rng: Any, tables: Tables, path: Any) -> Any:
    """The time of their first move. Shocks have been coming since long before time 0."""
    gap = row_at(tables, tables.at.shock)
    if gap.family <= DISCRETE:
        return due(rng, tables, tables.at.shock + path.shock, 0.0, 0.0)[0]
    return residual(rng, gap.family, gap.a, gap.b, tables.observations)


@inlined
def move(rng: Any, tables: Tables, path: Any, now: float) -> None:
    """The gap moves to another phase, or ends in a shock. A shock does nothing to a unit that is down."""
    outcome = draw(rng, tables, path, tables.at.shock + path.shock)
    if outcome < tables.model.shock_phases:
        path.shock = outcome
    else:
        path.shock = draw(rng, tables, path, tables.at.shock - 1)
        if path.macro <= PRESENT:
            way = outcome - tables.model.shock_phases
            if way == _ORDINARY:
                _strike(rng, tables, path)
            else:
                path.failure = max(path.failure, way - 1)
    path.shock_due, path.shock_rest = due(rng, tables, tables.at.shock + path.shock, now, path.shock_rest)


@inlined
def _strike(rng: Any, tables: Tables, path: Any) -> None:
    at, model = tables.at, tables.model
    fatal = happens(rng, path, model.fatal)
    damage = model.damage_states if fatal else draw(rng, tables, path, at.damage + path.damage)
    if damage == model.damage_states:  # the shock is fatal, or the damage has left its matrix
        path.failure = NON_REPAIRABLE
    elif path.failure == NO_FAILURE:  # or else the wear has failed the unit in this same step
        path.damage = damage
        effect = draw(rng, tables, path, at.effect + path.phase)
        if effect >= model.unit_phases:
            path.failure = effect - model.unit_phases
        elif effect != path.phase:
            path.phase, path.moved = effect, True
