"""Exact curves over time or over a parameter, with simulated intervals on them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from analytic.calendar_dates import calendar_dates
from analytic.evaluation import exact_values, is_approximate
from analytic.exactness import APPROXIMATE, MIXED, word_for
from analytic.solution import records_of
from analytic.solvers.chain import Accuracy
from simrel.model.base import Model
from simrel.model.errors import SimrelError
from simrel.model.measures import DOWN, DOWNTIME, FAILURE, LONG_RUN, PROFIT, UP, Form, Measure, Row, negated
from simrel.model.results import Record
from simrel.model.rows import find, has_pole, select
from validation.report import style
from validation.report.document import Axes, Picture
from validation.report.figures.grids import MOST_DATES, POINTS, SMOOTH_STATES, spans_decades, time_grid
from validation.report.ticks import is_flat

_CROWDED_DATES = 30  # with more, a second chart shows the first few
_FIRST_DATES = 5
_NEAR_ONE = 1e-3
_MEANINGS = {
    (Form.SHARE, UP): "The probability that the system is up at t.",
    (Form.SHARE, DOWN): "The probability that the system is down at t.",
    (Form.SURVIVAL, FAILURE): "The probability that there has been no failure up to t.",
    (Form.SURVIVAL, negated(FAILURE)): "The probability that there has been a failure up to t.",
    (Form.SURVIVAL, DOWNTIME): "The probability that the system has never been down up to t.",
    (Form.REWARD, PROFIT): "The expected net profit up to t.",
}


class Curve(NamedTuple):
    """A line, and the simulated rows to draw on it. Either may be empty."""

    name: str
    x: Sequence[float]
    y: Sequence[float]
    intervals: Sequence[tuple[float, Record]] = ()  # each at its own x
    approximate: Sequence[bool] = ()  # for each point of the line; none is, if this is empty
    dates: Sequence[float] = ()  # the first of the model's calendar, if it has one
    follows_dates: bool = False  # whether the line has points about each date

    @classmethod
    def through(cls, name: str, points: Mapping[float, Record]) -> "Curve":
        """The line through the computed values of the records, each at its x."""
        records = points.values()
        return cls(name, list(points), [r["exact"] for r in records], approximate=[r["approximate"] for r in records])


def draw_intervals(axes: Axes, points: Sequence[tuple[float, Record]], name: str | None = None, **look: Any) -> None:
    """An error bar for each row that has an interval, at its x. `name` is for the legend."""
    known = [(x, row["estimate"], row["low"], row["high"]) for x, row in points if row["low"] is not None]
    if known:
        x, estimate, low, high = np.array(known).T
        axes.errorbar(
            x, estimate, [estimate - low, high - estimate], ls="", ms=3.5, capsize=3, lw=1.2, label=name, **look
        )


def draw_curves(axes: Axes, curves: Sequence[Curve], x_label: str, y_label: str) -> None:
    """One curve is black, with intervals in its engines' colours. Several have a colour each."""
    alone, named = len(curves) == 1, set()
    for index, curve in enumerate(curves):
        colour = style.INK if alone else style.SERIES[index % len(style.SERIES)]
        if len(curve.x):
            name = word_for(curve.approximate) if alone else style.label(curve.name)
            if _sort_of(curves) == MIXED and _sort_of([curve]) == APPROXIMATE:
                name += f" ({APPROXIMATE})"
            _draw_line(axes, curve, name, color=colour, linestyle=style.DASHES[index % 4])
        for engine, look in style.ENGINES.items():
            if points := [point for point in curve.intervals if point[1]["engine"] == engine]:
                legend = engine if len(curve.x) else f"{style.label(curve.name)}, {engine}"
                draw_intervals(
                    axes, points, None if legend in named else legend, **look | ({} if alone else {"color": colour})
                )
                named.add(legend)
    _ring_approximate_points(axes, curves)
    axes.set(xlabel=x_label, ylabel=y_label)
    _limit_height(axes, [y for curve in curves for y in _heights(curve)])
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _draw_line(axes: Axes, curve: Curve, name: str, **look: Any) -> None:
    look |= {"marker": "." if len(curve.x) < 15 else None, "label": name}
    if len(curve.dates) > _CROWDED_DATES:
        look |= {"linewidth": 0.5}
    if _misses_turns(curve):  # a line through its points would show a period that is not there
        look |= {"linestyle": "", "marker": ".", "markeredgewidth": 0, "label": f"{name}, at some times"}
    points = sorted(point for point in zip(curve.x, curve.y, strict=True) if np.isfinite(point).all())
    axes.plot([x for x, _ in points], [y for _, y in points], **style.RIMMED | look)


def _ring_approximate_points(axes: Axes, curves: Sequence[Curve]) -> None:
    """Only on a line that also has exact ones."""
    mixed = [curve for curve in curves if _sort_of([curve]) == MIXED]
    if points := [(c.x[k], c.y[k]) for c in mixed for k in np.flatnonzero(c.approximate).tolist()]:
        axes.plot(*np.transpose(points), ls="", marker="o", ms=6, mfc="none", mec=style.RED, label=APPROXIMATE)


def _sort_of(curves: Sequence[Curve]) -> str:
    return word_for(flag for curve in curves for flag in curve.approximate)


def on_lines(curves: Sequence[Curve]) -> str:
    """For a caption: a sentence on whether the lines are exact."""
    if (word := _sort_of(curves)) == MIXED:
        return "Values are exact, except those that the legend marks as approximate."
    return f"Lines are {word}."


def _misses_turns(curve: Curve) -> bool:
    if curve.dates:
        return not curve.follows_dates
    return _swings_between_points(curve.y)


def _swings_between_points(values: Sequence[float]) -> bool:
    """Whether a fine grid turns at every fifth point or more, so that it cannot follow the curve."""
    if len(values) < POINTS:
        return False
    steps = np.diff(values)
    directions = np.sign(steps[np.abs(steps) > 1e-3 * np.ptp(values)])
    turns = int(np.count_nonzero(np.diff(directions)))
    return turns > len(values) / 5 and not is_flat(min(values), max(values))


def _heights(curve: Curve) -> list[float | None]:
    """What must be in sight: the line, and each estimate that is not merely too coarse to be near it."""
    rows = [row for _, row in curve.intervals]
    if len(curve.y) and not is_flat(low := min(curve.y), high := max(curve.y)):
        rows = [row for row in rows if row["low"] is not None and not (row["low"] <= high and low <= row["high"])]
    return [*curve.y, *(row["estimate"] for row in rows)]


def _limit_height(axes: Axes, heights: Sequence[float | None]) -> None:
    """One very wide interval should run off the chart, and not flatten it."""
    known = [y for y in heights if y is not None and np.isfinite(y)]
    if not known or is_flat(min(known), max(known)):
        return
    span = max(known) - min(known)
    low, high = np.clip(axes.dataLim.intervaly, min(known) - span, max(known) + span)
    margin = axes.margins()[1] * (high - low)
    axes.set_ylim(low - margin, high + margin)


def exact_curves(model: Model, names: Sequence[str], times: Sequence[float]) -> dict[str, Curve]:
    """The measures on the `time_grid` of these times."""
    grid = time_grid(model, times)
    rows = [row for row in select(model, names, grid.times) if row.t < LONG_RUN]
    earliest = min(max(times) / 40, min(filter(None, times)))
    steep = {row.measure for row in rows if row.measure.per_time or has_pole(model, row.measure)}  # near t = 0
    values = exact_values(model, [row for row in rows if row.t >= earliest or row.measure not in steep])
    records = records_of(model, values)
    curves = (_through(name, records)._replace(dates=grid.dates, follows_dates=grid.follows_dates) for name in names)
    return {curve.name: curve for curve in curves if curve.x}


def _groups(model: Model, present: frozenset[str]) -> dict[str, list[Measure]]:
    """The standard charts, as far as the rows allow; or else a chart for each of the first few measures."""
    measures = [measure for measure in model.measures if measure.name in present]
    most = 6 + min(3, sum(m.form is Form.MEAN for m in measures)) + len(present & {"unavailability", "unreliability"})
    groups = {
        "Availability": [m for m in measures if m.name == "availability"],
        "Unavailability": [m for m in measures if m.name == "unavailability"],
        "Reliability": [m for m in measures if m.name == "reliability"],
        "Unreliability": [m for m in measures if m.name == "unreliability"],
        "Failure rates": [m for m in measures if m.form is Form.RATE and m.headline],
        **{
            "Profit" if m.name == "profit" else m.name: [m]
            for m in measures
            if m.form is Form.MEAN or (m.form is Form.REWARD and not m.per_time)
        },
    }
    return dict([item for item in groups.items() if item[1]][:most]) or {
        measure.name: [measure] for measure in measures[:4]
    }


def standard_curves(model: Model, measures: frozenset[str], times: tuple[float, ...]) -> Mapping[str, Curve]:
    """The lines that `over_time` draws for rows with these measures and times."""
    return exact_curves(model, [m.name for group in _groups(model, measures).values() for m in group], times)


def _is_large(accuracy: Mapping[str, Accuracy]) -> bool:
    """Whether a curve would have no other points than the rows that were solved with this accuracy."""
    return any(own.states > SMOOTH_STATES for part, own in accuracy.items() if part.startswith("finite times"))


def over_time(
    model: Model,
    rows: Sequence[Record],
    *,
    exact: bool = True,
    break_even: float | None = None,
    at_break_even: Sequence[Record] = (),
    accuracy: Mapping[str, Accuracy] | None = None,
    solve: Callable[[Model, frozenset[str], tuple[float, ...]], Mapping[str, Curve]] = standard_curves,
) -> list[Picture]:
    """Rows that have intervals are laid over the curves. With the rows' `accuracy`, no large model is solved again."""
    finite = [row for row in rows if row["t"] < LONG_RUN]
    times = sorted({row["t"] for row in finite})
    if not any(times):
        return []
    if exact and _has_fine_teeth(model, finite):
        finite = [_as_unavailability(row) if row["measure"] == "availability" else row for row in finite]
    present = frozenset(row["measure"] for row in finite)
    groups = _groups(model, present)
    curves = {m.name: _through(m.name, finite) for group in groups.values() for m in group} if exact else {}
    if exact and _is_large(accuracy or {}):
        dates = calendar_dates(model, times[-1], MOST_DATES + 1)
        curves = {name: curve._replace(dates=dates) for name, curve in curves.items()}
    elif exact:
        with suppress(SimrelError):  # the rows were solved, so show those
            finer = dict(solve(model, present, tuple(times)))
            if break_even and "profit" in finer and 1.25 * break_even > times[-1]:
                finer |= exact_curves(model, ["profit"], [float(np.ceil(1.25 * break_even))])
            curves = finer
    simulated = [row for row in [*finite, *at_break_even] if "low" in row]
    reading = []
    if simulated:
        reading.append("Bars are simulated intervals. A long bar may extend beyond the chart.")
    if "verdict" in rows[0]:
        reading.append("A bar that does not cross its line is a disagreement.")

    def picture(title: str, measures: list[Measure]) -> Picture:
        lines = [
            curves.get(m.name, Curve(m.name, [], []))._replace(
                intervals=[(r["t"], r) for r in simulated if r["measure"] == m.name]
            )
            for m in measures
        ]

        def draw(axes: Axes) -> None:
            if title == "Profit":
                mark_break_even(axes, model, break_even)
            draw_curves(axes, lines, style.time_label(model), style.unit_label(model, measures[0]))
            if spans_decades(times):
                axes.set_xscale("log")

        sentences = [note(measures[0]), on_lines(lines), *reading] if exact else [note(measures[0]), *reading]
        return Picture(title, " ".join(sentences).strip(), draw)

    pictures = []
    for title, measures in groups.items():
        pictures.append(picture(title, measures))
        if title in ("Availability", "Unavailability") and measures[0].name in curves:
            pictures += _first_dates(model, title, measures[0], curves[measures[0].name].dates)
    return pictures


def _has_fine_teeth(model: Model, rows: Sequence[Record]) -> bool:
    """Whether availability follows a calendar so near to 1 that unavailability shows it better, and is not there."""
    values = [row["exact"] for row in rows if row["measure"] == "availability"]
    if not values or min(values) < 1 - _NEAR_ONE or any(row["measure"] == "unavailability" for row in rows):
        return False
    return bool(calendar_dates(model, max(row["t"] for row in rows), 1))


def _as_unavailability(row: Record) -> Record:
    sources = {"exact": "exact", "estimate": "estimate", "low": "high", "high": "low"}
    turned = {key: 1 - row[source] for key, source in sources.items() if row.get(source) is not None}
    return row | turned | {"measure": "unavailability"}


def _first_dates(model: Model, title: str, measure: Measure, dates: Sequence[float]) -> list[Picture]:
    """A closer look, if the dates are too many for one to be seen."""
    if len(dates) <= _CROWDED_DATES:
        return []
    lines = list(exact_curves(model, [measure.name], [(dates[_FIRST_DATES - 1] + dates[_FIRST_DATES]) / 2]).values())
    if not any(line.follows_dates for line in lines):  # the model is too large
        return []

    def draw(axes: Axes) -> None:
        draw_curves(axes, lines, style.time_label(model), style.unit_label(model, measure))

    caption = f"The beginning of the same curve, with the first {_FIRST_DATES} dates at which a fixed time ends."
    return [Picture(f"{title} at the first dates", f"{caption} {on_lines(lines)}", draw)]


def _through(name: str, rows: Sequence[Record]) -> Curve:
    curve = Curve.through(name, {row["t"]: row for row in rows if row["measure"] == name})
    if len(curve.x) > 1 and curve.x[0] == 0 and all(curve.approximate[1:]):  # an exact start makes no line exact
        return curve._replace(approximate=[True] * len(curve.x))
    return curve


def mark_break_even(axes: Axes, model: Model, time: float | None) -> None:
    """A line at a profit of 0, and one at the break-even time if there is one."""
    axes.axhline(0, color=style.GREY, lw=0.8)
    if time:
        name = "approximate break-even" if is_approximate(model, find(model, "break_even", LONG_RUN)) else "break-even"
        axes.axvline(time, color=style.GREY, ls=":", label=f"{name}, t = {time:.5g}")


def note(measure: Measure) -> str:
    """For the caption of a curve over time: what it shows, and the measure's own remark. It may be empty."""
    meaning = ""
    if measure.form is Form.RATE:
        meaning = "The expected number of events per unit of time at t."
    elif measure.form is Form.MEAN:
        meaning = "The expected value of this reward's rate at t."
    elif not measure.per_time:
        meaning = _MEANINGS.get((measure.form, measure.subject), "")
    return f"{meaning} {measure.remark}".strip()


def row_label(model: Model, row: Row) -> str:
    """The title of an axis that shows the row: measure, time and unit."""
    when = "long run" if row.t == LONG_RUN else f"t = {row.t:g}"
    return f"{style.label(row.measure.name, 30)}, {when}\n({style.unit_label(model, row.measure)})"
