"""Whether the replications of the user's own simulator bear out the exact values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analytic.evaluation import evaluation_of, is_approximate
from analytic.exactness import any_approximate, exactness
from analytic.phase_type.approximation import describe
from simrel.estimators.estimates import ErrorRate
from simrel.estimators.goals import Goal, allowed_half_widths
from simrel.estimators.schedule import run_engines
from simrel.estimators.simulation import samplable
from simrel.estimators.surveying import survey
from simrel.model import limits
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import require_model
from simrel.sampling.settings import Settings, fraction, non_negative
from simrel.sampling.workers.pool import Workers
from validation.comparing.sample_intervals import ROUNDING, Interval, Intervals, range_of
from validation.comparing.sample_tables import Column, SampleTable, measure_columns, table_of
from validation.tables import row_name
from validation.verdicts.rows import AGREE, DISAGREE, TOO_WIDE, UNRESOLVED, counts_of

ENGINE = "yours"
FINITE_RUNS = (
    "the long-run value is outside the interval, but runs of finite length are biased by their start; "
    "compare at the length T of your runs, as in average_availability@T"
)
APPROXIMATION = "the approximate value is outside the interval, but the error of the approximation may be the cause"
_EXACT_ROUNDING = 1e-9  # the relative error allowed to the exact side
_TRUE_MODEL_PATHS = 4000


@dataclass(frozen=True)
class Criteria:
    """What a verdict asks of an interval."""

    confidence: float
    tolerance: float
    absolute: float

    @classmethod
    def checked(cls, confidence: object, tolerance: object, absolute: object) -> "Criteria":
        """From the user's options. Raises InputError for a bad one."""
        return cls(
            fraction("confidence", confidence), fraction("tolerance", tolerance), non_negative("absolute", absolute)
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SampleComparison(ModelResult):
    """A row with a verdict for each column of the user's replications.

    `verdict` is "disagree" if any row is. It is "agree" if a column agrees whose values vary, and no computed value is
    outside its interval. Otherwise it is "unresolved".
    """

    origin: str  # the file, or what else gave the replications
    paths: int
    seed: int | None  # known only if simrel ran the simulator
    criteria: Criteria
    evidence: bool  # whether such a column agrees

    @property
    def approximate(self) -> bool:
        """Whether any row is."""
        return any_approximate(self.rows)

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows with each verdict."""
        return counts_of(row["verdict"] for row in self.rows)

    @property
    def verdict(self) -> str:
        """Of all rows together."""
        if self.counts[DISAGREE]:
            return DISAGREE
        return AGREE if self.evidence and not self._in_doubt else UNRESOLVED

    @property
    def _in_doubt(self) -> bool:
        return any(row["reason"] in (FINITE_RUNS, APPROXIMATION) for row in self.rows)

    @property
    def effort(self) -> str:
        """The number of replications and where they came from, as part of a sentence."""
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{self.paths:,} {'replication' if self.paths == 1 else 'replications'} from {self.origin}{seed}"

    @property
    def summary(self) -> str:
        """The verdict, and the counts behind it."""
        values = f"the {exactness(self.rows)} values"
        if self.verdict == DISAGREE:
            finding = f"Your simulation and {values} DISAGREE"
        elif self.verdict == AGREE:
            finding = f"No disagreement between your simulation and {values}"
        elif self._in_doubt:
            finding = f"Your simulation differs from {values}, but it need not be wrong"
        else:
            finding = f"Your simulation neither confirms nor contradicts {values}"
        counts = self.counts
        return (
            f"{finding} ({100 * self.criteria.confidence:g}% confidence for all columns together). "
            f"Columns: {counts[AGREE]} agree within {100 * self.criteria.tolerance:g}%, "
            f"{counts[DISAGREE]} disagree, {counts[UNRESOLVED]} unresolved."
        )

    def _details(self) -> Record:
        return {
            "seed": self.seed,
            "confidence": self.criteria.confidence,
            "paths": {ENGINE: self.paths},
            "verdict": self.verdict,
            "counts": self.counts,
            "approximate": self.approximate,
        }


def compare_samples(
    model: Model, samples: object, *, confidence: float = 0.99, tolerance: float | str = 0.05, absolute: float = 0.0
) -> SampleComparison:
    """Compare independent replications with the exact values. docs/compare-samples.md describes the columns.

    `samples` is the path of a CSV or xlsx file, a DataFrame, a mapping of columns, or a list of dicts.
    """
    require_model(model)
    criteria = Criteria.checked(confidence, tolerance, absolute)
    return compare_table(model, table_of(model, samples), criteria)


def compare_table(model: Model, table: SampleTable, criteria: Criteria, seed: int | None = None) -> SampleComparison:
    """Judge each column that names a measure. Bonferroni's split holds however the columns depend on each other."""
    columns, notices = measure_columns(model, table)
    columns = [_in_range(column, table) for column in columns]
    evaluation = evaluation_of(model)
    exact = evaluation.values([column.row for column in columns])
    solver_notices = list(evaluation.notices)  # the intervals may ask for further rows
    notices += [f"{column.heading} has no exact value." for column in columns if column.row not in exact]
    if not (columns := [column for column in columns if column.row in exact]):
        raise Refusal(f"{model.origin}: there is nothing to compare. {' '.join(evaluation.notices)}")
    alpha = (1 - criteria.confidence) / len(columns)
    records: dict[Row, Record] = {}
    for approximate in (False, True):
        own = [column for column in columns if is_approximate(model, column.row) == approximate]
        # For an approximate value, the other half is for simrel's own simulation of the true model.
        intervals = Intervals(model, evaluation, [column.row for column in own], alpha / 2 if approximate else alpha)
        records |= {column.row: _record(column, exact[column.row], intervals, criteria) for column in own}
    _allow_for_approximation(model, records, alpha / 2)
    rows = [records[column.row] for column in columns]
    return SampleComparison(
        model=model,
        rows=rows,
        notices=[*notices, *_approximation_notices(model, rows), *solver_notices, *_notices(columns, rows)],
        origin=table.origin,
        paths=len(table.row_numbers),
        seed=seed,
        criteria=criteria,
        evidence=any(
            row["verdict"] == AGREE and _varies(column) and np.isfinite(row["exact"])
            for column, row in zip(columns, rows, strict=True)
        ),
    )


def _in_range(column: Column, table: SampleTable) -> Column:
    """The column with lives cut at its time. Raises InputError for a value that its measure cannot have."""
    row, values = column.row, column.values
    floor, ceiling = range_of(row)
    too_large = np.abs(values) > limits.MAGNITUDE**2
    if row.measure.form is Form.LIFETIME:
        values = np.minimum(values, row.t)
        too_large &= np.isfinite(column.values) & (row.t == LONG_RUN)
    slack = ROUNDING * ceiling if np.isfinite(ceiling) else 0.0
    if (wrong := np.flatnonzero((values < floor - slack) | (values > ceiling + slack) | too_large)).size:
        first = int(wrong[0])
        rule = "is too large" if floor <= values[first] <= ceiling else f"is not between {floor:g} and {ceiling:g}"
        raise InputError(
            f"{table.origin}: row {table.row_numbers[first]}, {column.heading}: {values[first]:.10g} {rule}; "
            f"{row} cannot have this value (rows with such a value: {wrong.size:,})"
        )
    return column._replace(values=np.clip(values, floor, ceiling))


def _varies(column: Column) -> bool:
    return bool(np.nanmin(column.values) < np.nanmax(column.values))


def _record(column: Column, exact: float, intervals: Intervals, criteria: Criteria) -> Record:
    found = intervals.of(column, exact)
    verdict, reason = _verdict(column, found, exact, intervals.cancelling(column.row), criteria)
    if verdict == DISAGREE and column.row.t == LONG_RUN and column.row.measure.form is not Form.LIFETIME:
        verdict, reason = UNRESOLVED, FINITE_RUNS
    numbers = {"estimate": found.estimate, "low": found.low, "high": found.high}
    return {
        "measure": column.row.measure.name,
        "t": column.row.t,
        "engine": ENGINE,
        "exact": float(exact),
        **{key: None if np.isnan(value) else value for key, value in numbers.items()},
        "verdict": verdict,
        "reason": reason,
        "method": found.method.name,
        "guarantee": found.method.guarantee,
        "paths": column.values.size,
        "standardized_error": _standardized_error(found, exact, intervals.alpha),
        "approximate": is_approximate(intervals.model, column.row),
    }


def _verdict(column: Column, found: Interval, exact: float, cancelling: float, criteria: Criteria) -> tuple[str, str]:
    """The verdict, and the reason if it is unresolved."""
    if found.reason:
        return UNRESOLVED, found.reason
    if exact == np.inf:
        return (AGREE if found.low == exact else DISAGREE), ""
    rounding, allowed = (
        allowed_half_widths([column.row], np.array([exact]), relative, absolute)[0]
        for relative, absolute in ((_EXACT_ROUNDING, 1e-14 * abs(exact)), (criteria.tolerance, criteria.absolute))
    )
    error = rounding + _EXACT_ROUNDING * cancelling
    if not found.low - error <= exact <= found.high + error:
        return DISAGREE, ""
    # A constant of the model, such as a count of 0. Never seeing a chance of 1e-12 is no such thing.
    is_constant = (np.abs(column.values - exact) <= rounding).all()
    if is_constant or (found.high - found.low) / 2 <= allowed:
        return AGREE, ""
    return UNRESOLVED, TOO_WIDE


def _allow_for_approximation(model: Model, records: Mapping[Row, Record], alpha: float) -> None:
    """An approximate row disagrees only if its interval also misses that of simrel's simulation of the true model."""
    doubted = [row for row, record in records.items() if record["approximate"] and record["verdict"] == DISAGREE]
    true_model = _simulated(model, doubted, alpha) if doubted else {}
    for row in doubted:
        yours, ours = records[row], true_model.get(row)
        if ours is None or (ours[0] <= yours["high"] and yours["low"] <= ours[1]):
            yours.update(verdict=UNRESOLVED, reason=APPROXIMATION)


def _simulated(model: Model, rows: Sequence[Row], alpha: float) -> dict[Row, tuple[float, float]]:
    """The firm bounds of those rows for which SimPy gives an interval."""
    settings = Settings(engine="simpy", paths=_TRUE_MODEL_PATHS, workers=1)
    rows, _ = samplable(model, rows, required=False)
    if not rows:
        return {}
    try:
        with Workers(settings) as pool:
            (run,) = run_engines(survey(model, rows), rows, settings, pool, Goal(ErrorRate(alpha, rigorous=True)))
    except Refusal:
        return {}
    return {row: (low, high) for row, low, high in zip(rows, *run.firm, strict=True) if low <= high}


def _standardized_error(found: Interval, exact: float, alpha: float) -> float | None:
    """In units that put the end of the interval at the normal quantile, whatever the interval's method."""
    if found.reason or exact == np.inf:
        return None
    if found.estimate == exact:
        return 0.0
    arm = found.high - found.estimate if exact > found.estimate else found.estimate - found.low
    return float((exact - found.estimate) / arm * ndtri(alpha / 2)) if arm > 0 else None


def _approximation_notices(model: Model, rows: Sequence[Record]) -> list[str]:
    if not any_approximate(rows):
        return []
    rule = (
        "So a column with an approximate value disagrees only if its interval misses both that value and the "
        f"interval of {_TRUE_MODEL_PATHS:,} SimPy paths of the true model."
    )
    return [*describe(model), rule]


def _notices(columns: Sequence[Column], rows: Sequence[Record]) -> list[str]:
    def names(key: str, value: str) -> str:
        return ", ".join(row_name(row["measure"], row["t"]) for row in rows if row[key] == value)

    notices = [
        f"{column.heading}: {empty:,} of {column.values.size:,} cells are empty. They count as unknown values, since "
        "leaving them out could bias the mean."
        for column in columns
        if (empty := int(np.isnan(column.values).sum()))
    ]
    for reason in dict.fromkeys(row["reason"] for row in rows if row["reason"]):
        advice = " Four times as many replications make it about half as wide." if reason == TOO_WIDE else ""
        notices.append(f"Unresolved ({names('reason', reason)}): {reason}.{advice}")
    if unbounded := names("guarantee", "asymptotic"):
        notices.append(
            f"The intervals of unbounded columns ({unbounded}) are asymptotic: "
            "their error rate holds for many replications, and only roughly for few."
        )
    return notices
