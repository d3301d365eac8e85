"""Elasticities: the percentage change in a measure for a change of one percent in a parameter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analytic.approximation import describe
from analytic.solution import exact_values
from simrel.model.base import Model
from simrel.model.errors import InputError
from simrel.model.measures import Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import Names, Times, select

# Multiples of the step, and their weights: central, and then one-sided for a parameter at the edge of its range.
_STENCILS = ({-1: -0.5, 1: 0.5}, {0: 1.5, -1: -2.0, -2: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5})


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sensitivity(ModelResult):
    @property
    def summary(self) -> str:
        return "Elasticities: the percentage change in each measure when a parameter rises by 1%."


def sensitivity(model: Model, *, times: Times = None, measures: Names = None) -> Sensitivity:
    """The elasticity of each measure to each parameter; None where the measure is 0, infinite or has no slope."""
    rows = select(model, measures, times)
    if not model.parameters:
        raise InputError(f"{model.origin} has no [parameters] to be sensitive to; name the numbers that may vary there")
    base = exact_values(model, rows)
    slopes = {name: _log_slopes(model, name, list(base)) for name in model.parameters}
    records: list[Record] = []
    for row, value in base.items():
        for name, slope in slopes.items():
            elasticity = slope.get(row, math.nan) / abs(value) if 0 < abs(value) < math.inf else math.nan
            known = round(elasticity, 8) + 0.0 if math.isfinite(elasticity) else None
            records.append(
                {"measure": row.measure.name, "t": row.t, "exact": value, "parameter": name, "elasticity": known}
            )
    stuck = [f"{name} cannot be changed by a little, so it has no elasticity." for name in slopes if not slopes[name]]
    return Sensitivity(model=model, rows=records, notices=[*describe(model), *stuck])


def _log_slopes(model: Model, name: str, rows: Sequence[Row]) -> dict[Row, float]:
    step = 1e-4 if model.ages or describe(model) else 1e-6  # well above the noise of an integration or a fit
    for stencil in _STENCILS:
        try:
            nearby = [model.with_parameters({name: model.parameters[name] * (1 + k * step)}) for k in stencil]
        except InputError:
            continue
        values = [exact_values(other, rows) for other in nearby]
        terms = list(zip(stencil.values(), values, strict=True))
        return {row: sum(weight * found.get(row, math.nan) for weight, found in terms) / step for row in rows}
    return {}
