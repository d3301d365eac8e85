"""The states and transitions of a markov model as written, in the model file or in a table of their own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simrel.model import limits
from simrel.model.arrays import Floats, Ints, frozen
from simrel.model.errors import InputError, Problems, quoted, suggest
from simrel.model.expressions import Expression, Number, read_number
from simrel.model.markov import UNNAMED
from simrel.model.schema import MarkovKeys
from simrel.model.tables import read_named, truth

_Entry = tuple[str, Mapping[str, Any]]  # its place, and its keys
_REMARKS = ("comment", "comments", "description", "note", "notes", "remark", "remarks")  # columns for people
_ENOUGH = 100  # mistakes, after which the rest of a long table is not read


@dataclass(frozen=True)
class Column:
    """A number per row. Rows that hold the same arithmetic share one expression."""

    numbers: Floats
    formulas: Mapping[Expression, Ints]

    @classmethod
    def of(cls, values: Sequence[Number]) -> "Column":
        rows: dict[Expression, list[int]] = {}
        for row, value in enumerate(values):
            if isinstance(value, Expression):
                rows.setdefault(value, []).append(row)
        numbers = np.array([0.0 if isinstance(value, Expression) else value for value in values])
        return cls(numbers, {formula: np.array(found) for formula, found in rows.items()})


@dataclass(frozen=True)
class Diagram:
    states: dict[str, int]
    up: list[bool | None]
    performance: Column
    start: dict[int, Number]
    events: tuple[str, ...]
    source: Ints
    target: Ints
    event: Ints
    rate: Column
    places: list[str]  # of the transitions

    def place(self, transition: int) -> str:
        names = list(self.states)
        return f"{self.places[transition]} ({names[self.source[transition]]} -> {names[self.target[transition]]})"


def read_diagram(keys: MarkovKeys, folder: Path, problems: Problems) -> Diagram:
    states, up, performance = _states(keys, folder, problems)
    problems.raise_any()
    amount = "probability" if keys.time == "discrete" else "rate"
    events = {"failure": 0}
    ends, labels, rates, places = [], [], [], []
    for place, entry in _transition_entries(keys.transitions, folder, amount, problems):
        try:
            _require_keys(entry, ("from", "to", amount), ("event",))
            row = (_state(states, entry["from"]), _state(states, entry["to"])), _event(events, entry.get("event"))
            rates.append(read_number(entry[amount]))
        except InputError as error:
            problems.add(place, str(error))
            if len(problems.found) > _ENOUGH:
                break
        else:
            ends.append(row[0])
            labels.append(row[1])
            places.append(place)
    start = _start(keys.start, states, problems)
    problems.raise_any()
    source, target = frozen(np.array(ends, np.int64).reshape(-1, 2).T.copy())
    event = frozen(np.array(labels, np.int64))
    return Diagram(states, up, performance, start, tuple(events), source, target, event, Column.of(rates), places)


def _states(keys: MarkovKeys, folder: Path, problems: Problems) -> tuple[dict[str, int], list[bool | None], Column]:
    index: dict[str, int] = {}
    up: list[bool | None] = []
    performance: list[Number] = []
    for place, entry in _state_entries(keys.states, folder, problems):
        with problems.at(place):
            if keys.demand is None and "performance" in entry:
                raise InputError("performance needs a demand at the top of the file; or write up = true or false")
            _require_keys(entry, ("name", "up" if keys.demand is None else "performance"), ("up",))
            if not str(entry["name"]).strip() or entry["name"] in index:
                raise InputError(f"the name {entry['name']!r} is empty or taken; give each state its own")
            if not isinstance(entry.get("up", False), bool | np.bool_):
                raise InputError(f"up is {quoted(entry['up'])}; write true or false, without quotes")
            performance.append(read_number(entry.get("performance", 0.0)))
            up.append(entry.get("up"))
            index[entry["name"]] = len(index)
        if len(problems.found) > _ENOUGH:
            break
    if len(index) > limits.STATES or not (index or problems.found):
        problems.add("states", f"there are {len(index):,}; a model has from 1 to {limits.STATES:,}")
    return index, up, Column.of(performance)


def _file_named(written: Any) -> str | Path | None:
    if isinstance(written, Mapping) and set(written) == {"file"}:
        written = written["file"]
    return written if isinstance(written, str | Path) else None


def _state_entries(written: Any, folder: Path, problems: Problems) -> Iterator[_Entry]:
    if file := _file_named(written):
        yield from _table_entries(folder / file, ["name"], problems)
    elif not isinstance(written, Mapping):
        problems.add("states", f"found {quoted(written)}; expected a [states] table, or the name of a file")
    else:
        for name, entry in written.items():
            if isinstance(entry, Mapping) and "name" not in entry:
                yield f"states.{name}", {**entry, "name": str(name)}
            elif name in MarkovKeys.model_fields:
                problems.add(f"states.{name}", "this key belongs at the top of the file, above the first [table]")
            else:
                problems.add(f"states.{name}", f"found {quoted(entry)}; write {name} = {{ up = true }}")


def _transition_entries(written: Any, folder: Path, amount: str, problems: Problems) -> Iterator[_Entry]:
    if file := _file_named(written):
        yield from _table_entries(folder / file, ["from", "to", amount], problems)
    elif isinstance(written, list | tuple) and all(isinstance(entry, Mapping) for entry in written):
        yield from ((f"transitions row {number}", entry) for number, entry in enumerate(written, 1))
    else:
        problems.add("transitions", f"found {quoted(written)}; expected [[transitions]] tables, or the name of a file")


def _table_entries(path: Path, required: list[str], problems: Problems) -> Iterator[_Entry]:
    table = read_named(path, required, {"state": "name"})
    known = [*required, *(["up", "performance"] if required == ["name"] else ["event"])]
    for column in table.header:
        if column not in known and column not in _REMARKS:
            raise InputError(f"{path}: unknown column {column!r}; {suggest(column, known)}")
    if not table.lines:
        raise InputError(f"{path}: there are no rows below the header")
    readers = dict.fromkeys(("rate", "probability", "performance"), table.numerals.plain) | {"up": truth}
    for number, cells in table.records():
        place = f"{path.name} row {number}"
        try:
            yield (
                place,
                {
                    name: readers[name](cell) if name in readers else cell
                    for name, cell in cells.items()
                    if name in known
                },
            )
        except InputError as error:
            problems.add(place, str(error))


def _require_keys(entry: Mapping[str, Any], required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    for key in entry:
        if key not in required and key not in optional:
            if key in ("rate", "probability") and len(required) == 3:
                other = "continuous" if key == "rate" else "discrete"
                raise InputError(f'{key} belongs to {other} time; write {required[2]}, or set time = "{other}"')
            raise InputError(f"unknown key {key!r}; {suggest(str(key), required + optional)}")
    for key in required:
        if key not in entry:
            raise InputError(f"{key} is required")


def _state(states: Mapping[str, int], name: Any) -> int:
    if (index := states.get(str(name))) is None:
        raise InputError(f"no state {quoted(name)}; {suggest(str(name), states)}")
    return index


def _event(events: dict[str, int], name: Any) -> int:
    if name is None:
        return UNNAMED
    if name == "failure":
        raise InputError("the event 'failure' is built in, as any move from up to down; choose another name")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"event is {quoted(name)}; write its name in quotes")
    return events.setdefault(str(name), len(events))


def _start(written: Any, states: Mapping[str, int], problems: Problems) -> dict[int, Number]:
    start = {}
    for name, chance in written.items() if isinstance(written, Mapping) else [(written, 1.0)]:
        with problems.at("start"):
            start[_state(states, name)] = read_number(chance)
    return start
