"""Results as tables for people, in the terminal and in every kind of report.

The exact side's values are headed "exact" or "approximate". Where a table has both sorts, they are headed "computed",
and the next column says for each row which it is.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from analytic.exactness import APPROXIMATE, MIXED, by_exactness, exactness, word_for
from simrel.model.base import Model
from simrel.model.measures import LONG_RUN, Row
from simrel.model.results import Record
from simrel.model.rows import first_screen
from validation.digits import number, parameter, shown, time, to_width

if TYPE_CHECKING:
    from analytic.policy.optimum import Optimum


@dataclass(frozen=True)
class Table:
    """Text under headings. A cell that is a number is a `digits.Shown`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def headline(model: Model, rows: Sequence[Record], *, every_time: bool) -> list[Record]:
    """The rows of the first screen; or with `every_time`, all those of the headline measures."""
    measures = {measure.name: measure for measure in model.measures}
    if every_time:
        return [row for row in rows if measures[row["measure"]].headline] or list(rows)
    keys = [Row(measures[row["measure"]], row["t"]) for row in rows]
    shown_rows = set(first_screen(keys))
    return [row for row, key in zip(rows, keys, strict=True) if key in shown_rows]


def _interval(row: Record, *keys: str) -> list[str]:
    return [to_width(row[key], row["low"], row["high"]) for key in keys]


def _marked(table: Table, rows: Sequence[Record], heading: str = MIXED) -> Table:
    """If the rows, one for each line, are of both sorts: the table with a column that says which, after `heading`."""
    if exactness(rows) != MIXED:
        return table
    place = table.header.index(heading, table.header.index("measure")) + 1
    body = [[*line[:place], exactness([row]), *line[place:]] for line, row in zip(table.rows, rows, strict=True)]
    return Table(table.title, [*table.header[:place], "which is", *table.header[place:]], body)


def exact_values(rows: Sequence[Record]) -> list[Table]:
    """A table of the exact values, and one of the approximate values, as far as there are any."""
    return [_by_measure_and_time(own) for own in by_exactness(rows)]


def _by_measure_and_time(rows: Sequence[Record]) -> Table:
    """A row per measure and a column per time, unless the times are too many."""
    exact = exactness(rows)
    title = f"{exact.capitalize()} values"
    times = sorted({row["t"] for row in rows})
    if len(times) > 7:
        return Table(title, ["measure", "t", exact], [[r["measure"], time(r["t"]), number(r["exact"])] for r in rows])
    by_measure: dict[str, dict[float, float]] = {}
    for row in rows:
        by_measure.setdefault(row["measure"], {})[row["t"]] = row["exact"]
    header = ["measure", *("long run" if t == LONG_RUN else f"t = {time(t)}" for t in times)]
    return Table(
        title, header, [[name, *(number(values.get(t)) for t in times)] for name, values in by_measure.items()]
    )


def estimates(rows: Sequence[Record], title: str, *, notes: Iterable[str] = ()) -> Table:
    """With the exact value and the verdict, where the rows have them. `notes` are further columns of text."""
    numbers = [key for key in ("exact", "estimate", "low", "high") if key in rows[0]] if rows else []
    words = [key for key in ("verdict", *notes) if any(row.get(key) for row in rows)]
    body = [
        [r["measure"], time(r["t"]), r["engine"], *_interval(r, *numbers), *(r[key] for key in words)] for r in rows
    ]
    headings = [exactness(rows) if key == "exact" else key for key in numbers]
    table = Table(title, ["measure", "t", "engine", *headings, *words], body)
    return _marked(table, rows) if "exact" in numbers else table


def approximation_errors(rows: Sequence[Record]) -> Table:
    """The simulated true model minus the approximate values, with intervals."""

    def line(row: Record) -> list[str]:
        return [
            row["measure"],
            time(row["t"]),
            row["engine"],
            *_interval(row, "exact", "error", "error_low", "error_high"),
        ]

    title = "Approximation error: simulated true model minus approximate value"
    return Table(title, ["measure", "t", "engine", "approximate", "error", "low", "high"], [line(row) for row in rows])


def claims(rows: Sequence[Record], title: str = "Claims", *, brief: bool = False) -> Table:
    """Each claim beside its computed value, interval and verdict. `brief` leaves out the parameters."""

    def line(row: Record) -> list[str]:
        claimed = shown(row["written"], row["value"])
        computed = [number(row["exact"]) or "never", number(row["exact_if_explained"])]
        if row["approximate_if_explained"] != row["approximate"] and row["exact_if_explained"] is not None:
            computed[1] = shown(f"{computed[1]} ({word_for([row['approximate_if_explained']])})", None)
        label = row["measure"]
        if label == "break_even" and row["low"] is not None:
            label += " *"
        cells = [
            label,
            time(row["t"]),
            claimed,
            *computed,
            *_interval(row, "low", "high"),
            row["verdict"],
            row["simulation"],
        ]
        return cells + [row[key] for key in texts]

    texts = _text_columns(rows, brief)
    header = ["measure", "t", "claim", exactness(rows), "if explained", "low", "high", "verdict", "simulation", *texts]
    return _marked(Table(title, header, [line(row) for row in rows]), rows)


def _text_columns(rows: Sequence[Record], brief: bool) -> list[str]:
    """Those of a table of claims that have something to say, and that fit."""
    columns = []
    if len({row["engine"] for row in rows}) > 1:
        columns.append("engine")
    if any(row["source"] for row in rows):
        columns.append("source")
    if brief:
        return columns
    if any(row["explained_by"] for row in rows):
        columns.append("explained_by")
    if 0 < max((len(row["set"]) for row in rows), default=0) <= 40:
        columns.append("set")
    return columns


def sweep(rows: Sequence[Record]) -> Table:
    """A row per point and a column per measure, if each column is of one sort and there are no intervals."""
    if not rows:
        return Table("Sweep", ["measure", "t", "exact"], [])
    columns = {(row["measure"], row["t"]): row["approximate"] for row in rows}
    changing = any(row["approximate"] != columns[row["measure"], row["t"]] for row in rows)
    if "engine" in rows[0] or len(columns) > 8 or changing:
        return _sweep_by_rows(rows)
    points: dict[tuple[float, ...], dict[tuple[str, float], float]] = {}
    for row in rows:
        points.setdefault(tuple(row["parameters"].values()), {})[row["measure"], row["t"]] = row["exact"]
    body = [
        [*map(parameter, point), *(number(values.get(column)) for column in columns)]
        for point, values in points.items()
    ]
    headings = [_with_remarks(row_name(*key), [APPROXIMATE] if columns[key] else []) for key in columns]
    return Table("Sweep", [*rows[0]["parameters"], *headings], body)


def _sweep_by_rows(rows: Sequence[Record]) -> Table:
    simulated, exact = "engine" in rows[0], exactness(rows)

    def line(row: Record) -> list[str]:
        cells = [*map(parameter, row["parameters"].values()), row["measure"], time(row["t"])]
        if simulated:
            return [*cells, row["engine"], *_interval(row, "exact", "estimate", "low", "high")]
        return [*cells, number(row["exact"])]

    values = ["engine", exact, "estimate", "low", "high"] if simulated else [exact]
    return _marked(Table("Sweep", [*rows[0]["parameters"], "measure", "t", *values], [*map(line, rows)]), rows)


def _with_remarks(heading: str, remarks: Sequence[str]) -> str:
    return f"{heading} ({', '.join(remarks)})" if remarks else heading


def row_name(measure: str, t: float) -> str:
    """As the command line writes it: profit@50, or the name alone for the long run."""
    return measure if t == LONG_RUN else f"{measure}@{time(t)}"


def policies(result: "Optimum") -> Table:
    """A row per policy. A heading says if its values are approximate, and on a front which way its objective goes."""
    front = len(result.objectives) > 1
    measures = [key for key in result.rows[0] if key in result.goals]
    sorts = {name: word_for(name in names for names in result.approximated) for name in measures}
    remarks: dict[str, list[str]] = {name: [APPROXIMATE] if sorts[name] == APPROXIMATE else [] for name in measures}
    if front:
        for goal in result.objectives:
            remarks[goal.name].insert(0, goal.direction)
    header = [*(_with_remarks(name, remarks[name]) for name in measures), *result.parameters]
    body: list[list[str]] = []
    for index, row in enumerate(result.rows):
        body.append([shown(result.written(name, index), row[name]) for name in measures])
        body[-1] += [parameter(value, 4 if front else 6) for value in row["parameters"].values()]
    if MIXED in sorts.values():
        header.append("approximate values")
        body = [[*line, ", ".join(names) or "none"] for line, names in zip(body, result.approximated, strict=True)]
    if front:
        header.append("choice")
        body = [[*line, "compromise" if row["compromise"] else ""] for line, row in zip(body, result.rows, strict=True)]
    return Table("Policies", header, body)


def gains(result: "Optimum") -> Table:
    """The starting and the chosen policy, with the computed and the simulated gain."""

    def level(row: Record, side: str) -> str:
        goal = result.goals[row["measure"]]
        return shown(goal.written(row[side], row.get(f"{side}_complement")), row[side])

    def line(row: Record) -> list[str]:
        simulated = _interval(row, "estimate", "low", "high")
        levels = [level(row, "start"), level(row, "chosen")]
        return [row["measure"], *levels, row["engine"], number(row["exact"]), *simulated]

    heading = f"{exactness(result.gains)} gain"
    header = ["measure", "start", "chosen", "engine", heading, "simulated gain", "low", "high"]
    table = Table("Gain over the model's own policy", header, [line(row) for row in result.gains])
    return _marked(table, result.gains, heading)


def elasticities(rows: Sequence[Record]) -> Table:
    """A row per measure and time, and a column per parameter."""
    by_row: dict[tuple[str, float], list[str]] = {}
    for row in rows:
        cells = by_row.setdefault((row["measure"], row["t"]), [row["measure"], time(row["t"]), number(row["exact"])])
        # Tiny elasticities are noise, except for a value near its ceiling, where they come from the complement.
        near_ceiling = any(math.isclose(row["exact"], top, rel_tol=1e-2) for top in (1, row["t"]))
        elasticity = row["elasticity"]
        cells.append(number(elasticity if elasticity is None or near_ceiling else round(elasticity, 6), 3))
    header = ["measure", "t", exactness(rows), *dict.fromkeys(row["parameter"] for row in rows)]
    lines = {(row["measure"], row["t"]): row for row in rows}
    return _marked(Table("Elasticities", header, list(by_row.values())), list(lines.values()))


def plain(rows: Sequence[Record], title: str, without: Iterable[str] = ()) -> Table:
    """Every key as it is."""

    def cell(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return number(value, 7) if value is None or isinstance(value, int | float) else str(value)

    keys = [key for key in rows[0] if key not in without]
    return Table(title, [key.replace("_", " ") for key in keys], [[cell(row[key]) for key in keys] for row in rows])
