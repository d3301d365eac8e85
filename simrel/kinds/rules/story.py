"""The story of one path of a rules model: what ended, and what changed."""

from collections.abc import Iterator, Sequence
from random import Random

from simrel.kinds.rules.model import FAILURE_EVENT, RulesModel, StateVariable
from simrel.kinds.rules.processes.rules import Rules
from simrel.kinds.rules.processes.system import System
from simrel.model.results import Record
from simrel.sampling.dice import Dice
from simrel.sampling.story import AmountLane, Lane, NamedLane, NumberLane, Timeline

_MOST_LANES, _MOST_REWARDS = 10, 2
_FEW_COPIES = 4  # up to here each copy has its own lane


def follow(model: RulesModel, random: Random, until: float, steps: int) -> list[Record]:
    """A row for each event, with each variable as the rules would write it."""
    system = System(Rules(model), Dice(random))
    system.begin()
    narrator, env = _Narrator(model, system), system.processes()
    system.listener = narrator.tell_move
    while env.is_due_by(until) and narrator.moves < steps:
        env.step()
    narrator.tell_end(system.now if env.is_due_by(until) else until)
    return [row | {"t": min(row["t"], until)} for row in narrator.rows]


class _Narrator:
    def __init__(self, model: RulesModel, system: System) -> None:
        self.model, self.system, self.moves = model, system, 0
        self.rows: list[Record] = []
        self.t, self.earned = 0.0, [reward.initial for reward in model.rewards]
        self._write(["start"], "O", f"the system starts {self._condition()}, with {model.label(system.state)}")

    def tell_move(self) -> None:
        model, system = self.model, self.system
        self.moves += 1
        self._earn(system.now)
        for index, reward in enumerate(model.rewards):
            self.earned[index] += float(reward.events[system.events].sum())
        for index, amount in system.earnings:
            self.earned[index] += amount
        names = [model.events[event] for event in system.events]
        self._write(names or ["phase"], "+".join(names) or "O", "; ".join(self._clauses()) or "nothing changes")

    def tell_end(self, t: float) -> None:
        self._earn(t)
        self._write(["end"], "O", f"the trace ends, and the system is {self._condition()}")

    def _condition(self) -> str:
        return "up" if self.system.up else "down"

    def _clauses(self) -> Iterator[str]:
        model, system = self.model, self.system
        yield from system.happenings
        for variable in model.variables:
            yield from _changes(model, variable, system.before, system.state)
        own = {activity.event for activity in model.activities} | {reaction.event for reaction in model.reactions}
        yield from (f"event {model.events[event]}" for event in system.events if event not in {*own, FAILURE_EVENT})
        for slot, clock in enumerate(model.clocks, model.first_phase):
            old, new = system.before[slot], system.state[slot]
            if old and new and old != new and f"{clock.name} ends" not in system.happenings:
                yield f"{clock.name} moves to phase {new:g}"
        if system.up != self.rows[-1]["up"]:
            yield "the system is up again" if system.up else "the system goes down"

    def _earn(self, t: float) -> None:
        for index, reward in enumerate(self.model.rewards):
            self.earned[index] += (t - self.t) * self.rows[-1][f"reward_rate.{reward.name}"]
        self.t = t

    def _write(self, events: list[str], mark: str, sentence: str) -> None:
        model, system = self.model, self.system
        row: Record = {"state": model.label(system.state), "mark": mark, "up": system.up}
        row |= {f"variable.{each.name}": _value(model, each, system.state) for each in model.variables}
        for reward, total, rate in zip(model.rewards, self.earned, system.levels()[len(model.sets) :], strict=True):
            row |= {f"reward.{reward.name}": total, f"reward_rate.{reward.name}": float(rate)}
        self.rows += [{"t": self.t, "event": event, **row, "sentence": sentence} for event in events]


def _value(model: RulesModel, variable: StateVariable, state: Sequence[float]) -> object:
    """A number or a word, or a list of them."""
    entries = [int(value) for value in variable.entries(state)]
    values = entries if variable.type.words is None else [model.words[entry] for entry in entries]
    return values if variable.type.is_array else values[0]


def _changes(
    model: RulesModel, variable: StateVariable, before: Sequence[float], after: Sequence[float]
) -> Iterator[str]:
    old, new = list(variable.entries(before)), list(variable.entries(after))
    if variable.type.is_array and not variable.type.varying:
        for place, (was, value) in enumerate(zip(old, new, strict=True), 1):
            if was != value:
                yield f"{variable.name}[{place}] = {model.shown(variable, value)}"
    elif old != new:
        yield f"{variable.name} = {model.value_in(variable, after)}"


def timeline(model: RulesModel, rows: Sequence[Record]) -> Timeline:
    """A lane for the system, one for each variable, and one for each of the first rewards."""
    down = [not row["up"] for row in rows]
    system = NamedLane(
        title="system", values=["down" if is_down else "up" for is_down in down], order=["down", "up"], down=down
    )
    variables = [lane for variable in model.variables for lane in _lanes(model, variable, rows)]
    rewards = [
        AmountLane(
            title=f"reward.{reward.name}",
            amounts=[row[f"reward.{reward.name}"] for row in rows],
            rates=[row[f"reward_rate.{reward.name}"] for row in rows],
        )
        for reward in model.rewards[:_MOST_REWARDS]
    ]
    caption = (
        "One SimPy path, with a lane for each variable. Where the top lane is thick and orange, the system is down."
    )
    if len(variables) > _MOST_LANES:
        caption += f" Only the first {_MOST_LANES} of {len(variables)} such lanes are drawn."
    return Timeline(caption, [system, *variables[:_MOST_LANES], *rewards])


def _lanes(model: RulesModel, variable: StateVariable, rows: Sequence[Record]) -> list[Lane]:
    """A queue shows its length. Many copies show their sum, or how many have left the first named value."""
    name, values = variable.name, [row[f"variable.{variable.name}"] for row in rows]
    words = [] if variable.type.words is None else [model.words[word] for word in variable.allowed]

    def lane(title: str, own: list[str] | list[float]) -> Lane:
        if words:
            return NamedLane(title=title, values=list(map(str, own)), order=words[::-1])
        return NumberLane(title=title, values=list(map(float, own)))

    if variable.type.varying:
        return [NumberLane(title=f"len({name})", values=[len(value) for value in values], floor=0)]
    if variable.type.length is None:
        return [lane(name, values)]
    if variable.type.length <= _FEW_COPIES:
        return [lane(f"{name}[{k + 1}]", [value[k] for value in values]) for k in range(variable.type.length)]
    if not words:
        return [NumberLane(title=f"sum({name})", values=[sum(value) for value in values])]
    others = [len(value) - value.count(words[0]) for value in values]
    return [NumberLane(title=f"{name}: not {words[0]}", values=others, floor=0)]
