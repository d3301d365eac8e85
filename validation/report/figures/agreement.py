"""How well the simulation and the exact side agree."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import LogLocator

from analytic.exactness import exactness
from simrel.model.base import Model
from simrel.model.measures import LONG_RUN
from simrel.model.results import Record
from validation.report import style
from validation.report.document import Axes, Picture
from validation.report.figures.curves import row_label
from validation.tables import row_name
from validation.verdicts.rows import DISAGREE, critical_value
from validation.verdicts.validate import Validation

_MOST_BARS = 12
_LIMIT = 12  # of the standardized errors' axis


def _whiskers(
    axes: Axes, names: Sequence[str], rows: Sequence[Record], key: str, ends: tuple[str, str], scales: Sequence[float]
) -> None:
    """An interval per row, beside its name, with the engines a little apart."""
    place = {name: index for index, name in enumerate(dict.fromkeys(names))}
    for shift, (engine, look) in zip((-0.16, 0.16), style.ENGINES.items(), strict=True):
        points = [
            (place[name] + shift, *(row[k] * scale for k in (key, *ends)))
            for name, row, scale in zip(names, rows, scales, strict=True)
            if row["engine"] == engine and row[ends[0]] is not None
        ]
        if points:
            y, x, low, high = np.array(points).T
            axes.errorbar(x, y, xerr=[x - low, high - x], ls="", ms=3.5, capsize=2, lw=1.2, label=engine, **look)
    axes.set_yticks(range(len(place)), [style.label(name, 34) for name in place])
    axes.set(ylim=(max(len(place), 1) - 0.5, -0.5), ylabel="")
    axes.legend()


def _without_overlaps(model: Model, shares: dict[str, float]) -> dict[str, float]:
    """Only the states that partition the time, if all of them are there."""
    partition = {m.name for m in model.measures if m.name.startswith("occupancy.") and not m.overlaps}
    if partition <= shares.keys():
        return {name: share for name, share in shares.items() if name in partition}
    return shares


def occupancy(model: Model, rows: Sequence[Record]) -> list[Picture]:
    """A bar per state, in the long run or else at the last time."""
    states = [row for row in rows if row["measure"].startswith("occupancy.")]
    if not states:
        return []
    t = max(row["t"] for row in states)
    exact = exactness(row for row in states if row["t"] == t)
    every = {row["measure"]: row["exact"] for row in states if row["t"] == t}
    partition = _without_overlaps(model, every)
    shares = partition or every
    shown = {name: shares[name] for name in sorted(shares, key=lambda name: -shares[name])[:_MOST_BARS]}
    bounded = [row for row in states if row["t"] == t and row.get("low") is not None]
    chosen = [row for name in shown for row in bounded if row["measure"] == name]

    def draw(axes: Axes) -> None:
        axes.barh(range(len(shown)), list(shown.values()), color="#d4d4d4", label=exact)
        axes.grid(False, axis="y")
        names = [name.removeprefix("occupancy.") for name in shown]
        _whiskers(
            axes,
            [row["measure"].removeprefix("occupancy.") for row in chosen],
            chosen,
            "estimate",
            ("low", "high"),
            [1] * len(chosen),
        )
        axes.set_yticks(range(len(names)), [style.label(name, 22) for name in names])
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel="fraction of the time" if t == LONG_RUN else "probability")
        if 0 < (least := min(filter(None, shown.values()), default=0)) < 0.005:
            axes.set(xscale="log", xlim=(max(least / 5, 1e-30), 1.3))
            axes.locator_params(axis="x", numticks=6)
        axes.legend(loc="lower right")

    caption = f"Grey bars are the {exact} shares."
    if not partition:
        caption += " These sets may overlap, so their shares need not add up to 1."
    if len(shown) < len(shares):
        caption += f" Only the {len(shown)} largest are shown."
    if chosen:
        caption += " Each simulated interval should contain the end of its bar."
    return [Picture("Long-run occupancy" if t == LONG_RUN else f"Occupancy at t = {t:g}", caption, draw)]


def standardized_errors(result: Validation) -> list[Picture]:
    """A point for each row and engine, on a scale that all share; no picture if no row has an interval."""
    critical, engines = critical_value(result.runs[0]), len(result.paths)
    placed = [(index // engines + 1, row) for index, row in enumerate(result.rows)]
    placed = [(x, row) for x, row in placed if row["standardized_error"] is not None or row["verdict"] == DISAGREE]

    def scatter(axes: Axes, points: list[tuple[int, Record]], name: str, **look: object) -> None:
        if points:
            errors = [_LIMIT if row["standardized_error"] is None else row["standardized_error"] for _, row in points]
            axes.scatter([x for x, _ in points], np.clip(errors, -_LIMIT, _LIMIT), label=name, **look)

    def draw(axes: Axes) -> None:
        axes.axhspan(-critical, critical, color="#efefef", zorder=0, label="inside the interval")
        for engine, look in style.ENGINES.items():
            own = [(x, row) for x, row in placed if row["engine"] == engine and row["verdict"] != DISAGREE]
            scatter(axes, own, engine, s=10, linewidth=0, **look)
        scatter(
            axes,
            [point for point in placed if point[1]["verdict"] == DISAGREE],
            "disagree",
            s=30,
            marker="X",
            color=style.RED,
            edgecolor="white",
            linewidth=0.44,
        )
        reach = max(1.25 * critical, *map(abs, axes.get_ylim()))
        axes.set(
            xlabel="row, in the order of the full table",
            ylabel="standardized error",
            ylim=(-reach, reach),
        )
        axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=0.8, handletextpad=0.3)

    caption = (
        f"Each point is an estimate minus its computed value, scaled so that its interval ends at {critical:.2f}. "
        f"A point outside the grey band is a disagreement. Errors larger than {_LIMIT} are drawn at {_LIMIT}. "
        "Neighbouring points are correlated, because they come from the same paths."
    )
    return [Picture("Standardized errors of all results", caption, draw)] if placed else []


def convergence(result: Validation) -> list[Picture]:
    """One main row's interval against the number of paths; no picture if the run was too short."""
    if (row := result.runs[0].goal.followed) is None:
        return []
    part = next(part for part in result.parts if row in part.rows)
    record = next(each for each in result.rows if (each["measure"], each["t"]) == (row.measure.name, row.t))
    tracks = {run.engine.name: run.convergence.T for run in part.runs if len(run.convergence) > 1}

    def draw(axes: Axes) -> None:
        axes.axhline(record["exact"], color=style.INK, lw=1, label=exactness([record]))
        for engine, (paths, estimate, low, high) in tracks.items():
            axes.fill_between(paths, low, high, color=style.ENGINES[engine]["color"], alpha=0.18, lw=0)
            axes.plot(paths, estimate, label=engine, markersize=4, **style.ENGINES[engine], **style.RIMMED)
        axes.set(xscale="log", xlabel="paths", ylabel=row_label(result.model, row))
        axes.xaxis.set_minor_locator(LogLocator(subs=[3]))  # a short axis labels its minor ticks, so keep them apart

    caption = (
        "The estimate and its interval as the number of paths grows. With 100 times more paths, the interval is about "
        "10 times narrower."
    )
    if result.model.general:
        caption += f" The paths are those of {part.name}."
    return [Picture("Convergence of the estimate", caption, draw)] if tracks else []


def approximation_error(rows: Sequence[Record]) -> list[Picture]:
    """Each row's error as a percentage of its value; no picture if no row has one."""
    usable = [row for row in rows if row["error_low"] is not None and 0 < abs(row["exact"]) < np.inf]

    def draw(axes: Axes) -> None:
        axes.axvline(0, color=style.INK, lw=1)
        names, scales = (
            [row_name(row["measure"], row["t"]) for row in usable],
            [100 / abs(row["exact"]) for row in usable],
        )
        _whiskers(axes, names, usable, "error", ("error_low", "error_high"), scales)
        # One very wide interval should run off the chart, and not flatten the others.
        reach = max(100, *(2 * abs(row["error"]) * scale for row, scale in zip(usable, scales, strict=True)))
        axes.set_xlim(np.clip(axes.get_xlim(), -reach, reach))
        axes.set_xlabel("true model - approximate value (% of that value)")

    caption = (
        "The error of the phase-type approximation. If an interval does not contain 0, the approximation differs from "
        "the true model. This does not count as a disagreement."
    )
    return [Picture("The approximation's error", caption, draw)] if usable else []
