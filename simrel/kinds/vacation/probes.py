"""Where the probes of a vacation model start."""

import numpy as np

from simrel.arrays import Flags, reachable
from simrel.kinds.vacation.model import MACRO_STATES, VacationModel
from simrel.kinds.vacation.request import ANY
from simrel.model.distributions import PhaseType, Time
from simrel.sampling.contract import States
from simrel.sampling.survey import MOST_PROBE_STARTS

_AWAY, _PRESENT, _WAITING_REPAIR, _WAITING_REPLACEMENT, _REPAIR, _MAINTENANCE = range(len(MACRO_STATES))


def probe_starts(model: VacationModel, *, up_only: bool) -> States:
    """Every reachable phase of each part in turn, with the other parts as at time 0."""
    groups = _by_part(model)
    in_turn = sorted((rank, row) for group in groups for rank, row in enumerate(group))
    starts = np.array([row for _, row in in_turn[:MOST_PROBE_STARTS]], np.int64)
    return starts[starts[:, 0] <= _PRESENT] if up_only else starts


def _by_part(model: VacationModel) -> list[list[tuple[int, ...]]]:
    unit, shocks, damage = model.unit, model.shocks, model.shocks.damage
    ordinary = bool(shocks.ordinary.any())
    moves = unit.wear.moves + shocks.effect.matrix if ordinary else unit.wear.moves
    phases = reachable(moves, unit.wear.start > 0)
    damages = reachable(damage.matrix, damage.start > 0) if ordinary else damage.start > 0
    watched = reachable(moves * ~model.maintained, phases & ~model.maintained & (model.leave_again < 1))
    away = _slowest_first(model.vacation)
    groups: list[list[tuple[int, ...]]] = [
        [(_AWAY, phase, ANY, ANY, ANY) for phase in np.flatnonzero(phases)[::-1].tolist()],
        [(_AWAY, ANY, phase, ANY, ANY) for phase in _slowest_first(shocks.gap)],
        [(_AWAY, ANY, ANY, state, ANY) for state in np.flatnonzero(damages)[::-1].tolist()],
        [(_AWAY, ANY, ANY, ANY, phase) for phase in away],
        [(_PRESENT, phase, ANY, ANY, ANY) for phase in np.flatnonzero(watched).tolist()],
    ]
    if _can_break(model, phases):
        groups.append([(_WAITING_REPAIR, ANY, ANY, ANY, phase) for phase in away])
        groups.append([(_REPAIR, ANY, ANY, ANY, phase) for phase in _slowest_first(model.repair)])
    if _can_be_destroyed(model, phases, damages):
        groups.append([(_WAITING_REPLACEMENT, ANY, ANY, ANY, phase) for phase in away])
    if model.maintenance and model.maintained[phases].any():
        groups.append([(_MAINTENANCE, ANY, ANY, ANY, phase) for phase in _slowest_first(model.maintenance)])
    return groups


def _slowest_first(time: Time) -> list[int]:
    if not isinstance(time, PhaseType):
        return [0]
    return [int(phase) for phase in np.argsort(time.leaving, kind="stable") if time.used[phase]]


def _can_break(model: VacationModel, phases: Flags) -> bool:
    shocks = model.shocks
    by_effect = shocks.ordinary.any() and shocks.effect.repairable[phases].any()
    return bool(model.unit.repairable[phases].any() or shocks.repairable.any() or by_effect)


def _can_be_destroyed(model: VacationModel, phases: Flags, damages: Flags) -> bool:
    shocks = model.shocks
    harms = shocks.fatal > 0 or shocks.damage.overflow[damages].any() or shocks.effect.non_repairable[phases].any()
    directly = model.unit.non_repairable[phases].any() or shocks.non_repairable.any()
    return bool(directly or (shocks.ordinary.any() and harms))
