"""The survey of a vacation model. It regenerates when the unit is renewed, if the shocks are in one fixed phase."""

import math
from collections.abc import Sequence

import numpy as np

from simrel.kinds.vacation.model import VacationModel
from simrel.kinds.vacation.probes import probe_starts
from simrel.kinds.vacation.processes.simulator import VacationProcesses
from simrel.kinds.vacation.request import ANY, SHOCK_PHASE, STATE_WIDTH, Request, Until, layout_of
from simrel.kinds.vacation.rewards import cells_of, reward_structures
from simrel.model import limits
from simrel.model.distributions import General, PhaseType, Time
from simrel.model.measures import Row
from simrel.sampling.contract import Paths, States
from simrel.sampling.survey import (
    CUT_OFF,
    ClosedClasses,
    Forgetting,
    GeneralClock,
    LongRun,
    OutOfReach,
    Regeneration,
    Survey,
    events_and_times,
    is_average,
)

_WALK_STEPS, _MOST_RENEWALS = 30_000, 32
_MEANS_IN_LONGEST_WEAR = 20  # the longest of 1e8 exponential times is about 19 times their mean


def survey(model: VacationModel, rows: Sequence[Row]) -> Survey:
    """From the model's parts, and a few walks from one renewal to the next."""
    times = [model.unit.wear, *model.clocks.values()]
    fastest = max(time.leaving.max() if isinstance(time, PhaseType) else 1 / time.mean for time in times)
    return Survey(
        model=model,
        measures=frozenset(row.measure for row in rows),
        structures=reward_structures(model),
        probe_starts=probe_starts(model, up_only=False),
        life_starts=probe_starts(model, up_only=True),
        top_rates={(event, t): _top_rate(model, event) for event, t in events_and_times(rows)},
        long_run=_long_run(model) if any(map(is_average, rows)) else None,
        general_clocks=_repairpersons_clocks(model),
        life_clocks=_life_clocks(model),
        longest_time=(2.0**53 if model.discrete else limits.CLOCK_RANGE) / float(fastest),
    )


def _top_rate(model: VacationModel, event: str) -> float:
    wear, shock, back = model.unit.wear, _top_exit(model.shocks.gap), _top_exit(model.vacation)
    if event in ("return", "stay", "new_vacation"):
        return back
    by_unit = float((wear.leaving if event == "maintenance" else wear.exits).max()) + shock
    return by_unit if event.endswith("failure") else max(by_unit, back)


def _top_exit(time: Time) -> float:
    return float(time.exits.max()) if isinstance(time, PhaseType) else 0.0


def _long_run(model: VacationModel) -> LongRun:
    renewals, gap = _renewals(model), model.shocks.gap
    if isinstance(gap, General):
        if renewals.cut:
            return OutOfReach(CUT_OFF)
        renewal = float(renewals.totals[: layout_of(model).cells].sum()) / len(renewals.end)
        why = "Shocks that are not phase-type leave no regeneration point"
        return Forgetting(_memory(model, renewal), why, round_length=renewal, round_end=_new_unit(ANY))
    # Any shock phase would be valid; a common one is efficient.
    if not renewals.cut:
        frequencies = np.bincount(renewals.end[:, SHOCK_PHASE]).astype(float)
    else:
        frequencies = 1.0 * (gap.endless & gap.used) if (gap.endless & gap.used).any() else gap.sojourns
    state = _new_unit(int(frequencies.argmax()))
    return ClosedClasses([Regeneration(state, probe_starts(model, up_only=False))], naming_columns=STATE_WIDTH)


def _renewals(model: VacationModel) -> Paths:
    walker, rng = VacationProcesses(model, Request(until=Until.RENEWAL)), np.random.default_rng(0)
    first = walker.run(rng, 1, _WALK_STEPS)
    if first.cut:
        return first
    count = int(np.clip(_WALK_STEPS / 10 / first.steps, 2, _MOST_RENEWALS))
    return walker.run(rng, count, 4 * _WALK_STEPS, _new_unit(int(first.end[0, SHOCK_PHASE])))


def _new_unit(shock_phase: int) -> States:
    """A new unit, and a vacation that has just begun."""
    return np.array([[0, ANY, shock_phase, ANY, ANY]])


def _memory(model: VacationModel, renewal: float) -> float:
    """About how long the system takes to forget its state: a renewal, or the longest of the times in progress."""
    spans = [
        time.spanning_mean if isinstance(time, General) else float(1 / time.leaving[time.used].min())
        for time in model.clocks.values()
    ]
    memory, vacation = float(f"{max(renewal, *spans):.2g}"), model.vacation
    if isinstance(vacation, General) and vacation.family in ("deterministic", "empirical"):
        # Returns can keep a fixed period for ever, and only whole periods average it out.
        period = min(vacation.arguments)
        return period * math.ceil(memory / period)
    return memory


def _repairpersons_clocks(model: VacationModel) -> list[GeneralClock]:
    """General shocks need no allowance in the long run, since each run starts them stationary."""
    cells, general = cells_of(model), model.general
    return [
        GeneralClock(name, general[name], event, cells[where])
        for name, event, where in (
            ("vacation", "return", "away"),
            ("repair", "repair", "repair"),
            ("maintenance", "maintenance", "maintenance"),
        )
        if name in general
    ]


def _life_clocks(model: VacationModel) -> list[GeneralClock]:
    """Only vacations and shocks run during a life. Wear goes on meanwhile, and ends the life however long they last."""
    cells = cells_of(model)["away"]
    return [
        GeneralClock(name, model.general[name], "", cells, _longest_wear(model.unit.wear), stationary=name == "shocks")
        for name in ("vacation", "shocks")
        if name in model.general
    ]


def _longest_wear(wear: PhaseType) -> float:
    try:
        means = np.linalg.solve(np.diag(wear.leaving) - wear.moves, np.ones(wear.phases))
    except np.linalg.LinAlgError:  # from some phase, wear alone never ends the life
        return math.inf
    return float(np.abs(means).max()) * _MEANS_IN_LONGEST_WEAR
