"""Exact measures on a grid of parameters."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from analytic.approximation import describe
from analytic.solution import exact_values
from simrel.model import limits
from simrel.model.base import Model, read_settings
from simrel.model.errors import InputError, Refusal, quoted
from simrel.model.measures import Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import Names, Times, select


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(ModelResult):
    axes: Mapping[str, Sequence[float]]
    selected: Sequence[Row]

    @property
    def summary(self) -> str:
        grid = " by ".join(f"{len(values)} values of {name}" for name, values in self.axes.items())
        return f"{'Approximate' if describe(self.model) else 'Exact'} values at {grid}."


def sweep(
    model: Model,
    *,
    vary: Mapping[str, Iterable[float | str]],
    times: Times = None,
    measures: Names = None,
    progress: Callable[[str, float], None] | None = None,
) -> Sweep:
    """The exact measures at every combination of the values of one or two parameters."""
    rows = select(model, measures, times)
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise InputError("vary one parameter or two, each with a list of values")
    axes = {}
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
            raise InputError(f"vary: {name} has {quoted(values)}; give it a list of values")
        axes[name] = list(dict.fromkeys(read_settings({name: x}, model.parameters, model.origin)[name] for x in listed))
    size = math.prod(map(len, axes.values()))
    if size > limits.GRID_POINTS or size * len(rows) > limits.ROWS:
        raise Refusal(
            f"{size:,} points of {len(rows):,} rows each are past the limits of {limits.GRID_POINTS:,} points and "
            f"{limits.ROWS:,} rows; use a coarser grid or fewer measures"
        )
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    model.with_parameters(points[-1])  # a range that overshoots should fail now, and not at its end
    records: list[Record] = []
    for done, point in enumerate(points, 1):
        found = exact_values(model.with_parameters(point), rows)
        records += ({"parameters": point, "measure": m.name, "t": t, "exact": value} for (m, t), value in found.items())
        if progress:
            progress("exact", done / size)
    return Sweep(model=model, rows=records, notices=describe(model), axes=axes, selected=rows)
