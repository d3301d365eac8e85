"""The story of one path of a vacation model."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from random import Random
from typing import NamedTuple

from simrel.kinds.vacation.model import EVENTS, MARKS, VacationModel
from simrel.kinds.vacation.processes.system import Rules, System
from simrel.kinds.vacation.processes.unit import Failure
from simrel.model.results import Record
from simrel.sampling.dice import Dice
from simrel.sampling.story import AmountLane, Lane, Markers, NamedLane, NumberLane, Symbol, Timeline

_MARK_OF = {frozenset(events): mark for mark, events in MARKS.items()}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_ACTIONS = {
    "repair": "begins a repair",
    "maintenance": "stops the unit for preventive maintenance",
    "new_unit": "replaces the unit and leaves on vacation",
    "stay": "stays to wait",
    "new_vacation": "leaves again",
}
_DOING = {"working_present": "waiting", "repair": "repair", "maintenance": "maintenance"}
_AWAY, _DOWN = "away", "(down)"
_FEW_LEVELS = 6  # with more, the timeline shows only the levels that the path visits


class Glimpse(NamedTuple):
    """The system just after something happened."""

    t: float
    happening: str
    state: str
    failure: Failure
    level: str
    unit_phase: int
    damage: int
    shock_phase: int
    activity: str
    phase: int
    profit_rate: float


def follow(model: VacationModel, random: Random, until: float, steps: int) -> list[Record]:
    """The rows of one path, as `Story.follow` describes them."""
    glimpses: list[Glimpse] = []

    def notice(happening: str, t: float | None = None) -> None:
        unit, person = system.unit, system.repairperson
        wear = unit.failure, unit.rules.level[unit.phase].name, unit.phase, unit.damage
        rest = system.shocks.phase, person.activity, person.phase, system.profit_rate
        glimpses.append(
            Glimpse(min(system.env.now, until) if t is None else t, happening, system.macro_state, *wear, *rest)
        )

    system = System(Rules(model), Dice(random), notice)
    notice("start")
    while system.env.is_due_by(until) and steps > 0:
        system.env.step()
        steps -= 1
    notice("end", until if steps else system.env.now)
    return list(_rows(model, glimpses))


def _rows(model: VacationModel, glimpses: list[Glimpse]) -> Iterator[Record]:
    narrator, before = Narrator(glimpses[0]), glimpses[0]
    costs, profit = model.economics.per_event, -model.economics.per_new_unit
    for (t, _), group in groupby(glimpses, key=lambda glimpse: (glimpse.t, glimpse.happening == "end")):
        instant = list(group)
        events = [event for glimpse in instant if (event := narrator.tell(glimpse))]
        after = instant[-1]
        profit += (t - before.t) * before.profit_rate - sum(costs.get(event, 0.0) for event in events)
        before = after
        mark = _MARK_OF.get(frozenset(events) & {*EVENTS}, "O")
        row: Record = {"state": after.state, "mark": mark, **_phases(after)}
        if model.priced:
            row |= {"profit": profit, "profit_rate": after.profit_rate}
        row["sentence"] = narrator.sentence()
        yield from ({"t": t, "event": event, **row} for event in events)


def _phases(glimpse: Glimpse) -> Record:
    """Counted from 1, and None where a phase has no meaning."""
    working = glimpse.state.startswith("working")
    return {
        "level": glimpse.level if working else None,
        "damage": glimpse.damage + 1 if working else None,
        "unit_phase": glimpse.unit_phase + 1 if working else None,
        "shock_phase": glimpse.shock_phase + 1,
        "vacation_phase": glimpse.phase + 1 if glimpse.activity == "vacation" else None,
        "task_phase": glimpse.phase + 1 if glimpse.activity in ("repair", "maintenance") else None,
    }


class Narrator:
    """Turns glimpses into clauses, by what has changed since the last one."""

    def __init__(self, first: Glimpse) -> None:
        self.last = first
        self.shocks = 0  # that this unit has had
        self.clauses: list[str] = []

    def tell(self, now: Glimpse) -> str | None:
        """Add to the sentence, and name the event, if it is one."""
        last, self.last, event = self.last, now, now.happening
        if event in _ACTIONS and last.happening == "return":
            self.clauses[-1] += f" and {_ACTIONS[event]}".replace("unit and leaves", "unit, then leaves")
        elif event in _ACTIONS:
            self.clauses.append(f"the waiting repairperson {_ACTIONS[event]}")
        elif event == "renewal":
            self.shocks = 0
            if last.happening == "new_unit":
                return None
            self.clauses.append(f"the {last.activity} is finished; the unit is as new, and the repairperson leaves")
            return f"{last.activity}_finished"
        elif event.endswith("failure"):
            pass  # the wear or the shock has told it
        else:
            self.clauses.append(self._clause(last, now))
        return event

    def _clause(self, last: Glimpse, now: Glimpse) -> str:
        match now.happening:
            case "start":
                return f"the unit is new, at level {now.level}; the repairperson leaves on vacation"
            case "wear" if now.failure:
                return "the unit fails from wear" + (" and can be repaired" if now.failure == 1 else ", beyond repair")
            case "wear":
                return f"wear {_unit_move(last, now)}"
            case "shock" if not now.state.startswith("working"):
                return "a shock passes, and does nothing to a unit that is down"
            case "shock":
                self.shocks += 1
                return f"{_nth_shock(self.shocks)} {_shock_effect(last, now)}"
            case "return":
                found = ("", "the unit broken", "the unit beyond repair")[now.failure] or f"level {now.level}"
                return f"the repairperson returns, finds {found},"
            case "task_phase":
                return f"the {now.activity} moves on to phase {now.phase + 1}"
        return f"the trace ends, in the state {now.state}"

    def sentence(self) -> str:
        clauses, self.clauses = self.clauses, []
        if self.last.happening.endswith("failure"):
            clauses.append("the repairperson is away")
        return "; ".join(clauses)


def _nth_shock(number: int) -> str:
    return f"the {_ORDINALS[number - 1]} shock" if number <= len(_ORDINALS) else f"shock {number}"


def _unit_move(last: Glimpse, now: Glimpse) -> str:
    if now.level != last.level:
        return f"takes the unit to level {now.level}"
    return f"takes the unit to phase {now.unit_phase + 1}"


def _shock_effect(last: Glimpse, now: Glimpse) -> str:
    if now.failure > last.failure:
        return "breaks the unit, which can be repaired" if now.failure == 1 else "destroys the unit"
    effects = []
    if now.unit_phase != last.unit_phase:
        effects.append(_unit_move(last, now))
    if now.damage != last.damage:
        effects.append(f"brings the damage to state {now.damage + 1}")
    return " and ".join(effects) or "changes nothing"


def timeline(model: VacationModel, rows: Sequence[Record]) -> Timeline:
    """Lanes for the wear and the repairperson, and for shocks and profit if the model has them."""
    lanes: list[Lane] = [_wear_lane(model, rows)]
    if model.shocks.occur:
        lanes.append(_damage_lane(rows))
    lanes.append(_repairperson_lane(rows))
    if model.priced:
        amounts, rates = [row["profit"] for row in rows], [row["profit_rate"] for row in rows]
        lanes.append(AmountLane(title="profit so far\n(money)", amounts=amounts, rates=rates))
    caption = (
        "One SimPy path. All lanes share the axis of time. The unit is down where the top lane is orange. "
        "A cross is a failure, a triangle is a shock, and a short vertical line is a return from vacation."
    )
    return Timeline(caption, lanes)


def _wear_lane(model: VacationModel, rows: Sequence[Record]) -> NamedLane:
    values = [row["level"] or _DOWN for row in rows]
    levels = [level.name for level in model.levels]
    if len(levels) > _FEW_LEVELS:
        levels = [name for name in levels if name in values]
    return NamedLane(
        title="wear level",
        values=values,
        order=[*levels, _DOWN],
        down=[not row["level"] for row in rows],
        markers=[(_DOWN, _markers(Symbol.CROSS, rows, "failure"))],
    )


def _damage_lane(rows: Sequence[Record]) -> NumberLane:
    shocks = _markers(Symbol.TRIANGLE, rows, "shock")
    return NumberLane(title="shocks,\ndamage state", values=[row["damage"] for row in rows], floor=1, markers=[shocks])


def _repairperson_lane(rows: Sequence[Record]) -> NamedLane:
    return NamedLane(
        title="repairperson",
        values=[_DOING.get(row["state"], _AWAY) for row in rows],
        order=[_AWAY, *_DOING.values()],
        markers=[(_AWAY, _markers(Symbol.TICK, rows, "return"))],
    )


def _markers(symbol: Symbol, rows: Sequence[Record], ending: str) -> Markers:
    """At the events whose names have that ending."""
    return Markers(symbol, [row["t"] for row in rows if row["event"].endswith(ending)])
