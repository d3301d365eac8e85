"""The main job: simulate a model, solve it, and say whether the two agree."""

from collections.abc import Container, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from analytic.evaluation import evaluation_of, is_approximate
from analytic.exactness import any_approximate, exactness
from analytic.measures import Evaluation
from analytic.phase_type.approximation import approximate, describe
from analytic.solution import accuracy_records
from analytic.solvers.chain import Accuracy
from simrel.estimators.goals import Goal, Priority, priorities_of, simultaneous
from simrel.estimators.runs import Run
from simrel.estimators.simulation import Simulation, samplable
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal, SimrelError
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.model.results import Record
from simrel.model.rows import Names, Times, select
from simrel.sampling.engines import SIMPY
from simrel.sampling.progress import Progress
from simrel.sampling.settings import Settings, fraction, optional_fraction
from simrel.sampling.workers.pool import Workers
from validation.digits import counted
from validation.verdicts.audit.audit import audit
from validation.verdicts.audit.result import DIFFERS, Audit
from validation.verdicts.commands import Commands
from validation.verdicts.diagnosis import diagnose
from validation.verdicts.parts import Part, notices_by_part, parts_of, shared, simulated, with_values
from validation.verdicts.quantities import quantities_of, reasons_counted
from validation.verdicts.rows import AGREE, DISAGREE, UNRESOLVED, compared, counts_of, has_evidence, judge
from validation.verdicts.side_runs import approximation_error, profit_at_break_even

_ERROR_SHARE = 1 / 4  # of the effort of the phase-type version, for the true model beside it.
_ALL_APPROXIMATE = (
    "The verdicts are about this phase-type approximation. A separate simulation of the true model measures the "
    "error of the approximation."
)
_SOME_APPROXIMATE = (
    "Exact rows are judged by a simulation of the true model. The verdicts of approximate rows are about this "
    "phase-type approximation, and a separate simulation of the true model measures their error."
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Validation(Simulation):
    """Rows with verdicts.

    `verdict` is "disagree" if any row is, or if the audit found a difference. It is "agree" if a row agrees that is
    not constant by the model's structure. Otherwise it is "unresolved".
    """

    tolerance: float
    evidence: bool  # whether such a row agrees
    diagnosis: Sequence[str]
    approximation_error: Sequence[Record]  # for approximate rows: the true model simulated, minus their values
    break_even: float | None
    at_break_even: Sequence[Record]  # the simulated profit at that time
    command: str  # that gives the same numbers
    accuracy: Mapping[str, Accuracy]
    parts: Sequence[Part]
    against: Model | None
    audited: Audit

    @property
    def runs(self) -> list[Run]:
        """Those that were judged: of each part, one for each engine."""
        return [run for part in self.parts for run in part.runs]

    @property
    def approximate(self) -> bool:
        """Whether any row is."""
        return any_approximate(self.rows)

    @property
    def audit(self) -> Record:
        """What the audit found, as in JSON."""
        return self.audited.record()

    @property
    def counts(self) -> dict[str, int]:
        """The rows with each verdict."""
        return counts_of(row["verdict"] for row in self.rows)

    @property
    def quantities(self) -> dict[str, int]:
        """The quantities with each verdict. A quantity is a measure at a time."""
        return counts_of(quantity.verdict for quantity in quantities_of(self.rows))

    @property
    def verdict(self) -> str:
        if self.counts[DISAGREE] or self.audited.verdict == DIFFERS:
            return DISAGREE
        return AGREE if self.evidence else UNRESOLVED

    @property
    def summary(self) -> str:
        """What the audit found, and then the simulation."""
        return f"{self.audited.summary} {self.simulation_summary}"

    @property
    def simulation_summary(self) -> str:
        counts = self.quantities
        total = counted(sum(counts.values()), "quantity", "quantities")
        values = f"{exactness(self.rows)} values"
        confidence = f"{100 * self.confidence:g}% confidence for all together"
        rest = f"{counts[AGREE]} confirmed within {100 * self.tolerance:g}%, and {counts[UNRESOLVED]} unresolved"
        if counts[DISAGREE]:
            return f"Simulation and {values} DISAGREE in {counts[DISAGREE]} of {total} ({confidence}); {rest}."
        if self.audited.verdict == DIFFERS:
            return f"The simulation does not show this. Of {total}: {rest}."
        if self.evidence:
            return f"No disagreement between simulation and {values} ({confidence}). Of {total}: {rest}."
        why = "none of them is confirmed."
        if counts[AGREE]:
            why = (
                f"the only ones that agree ({counts[AGREE]} of {total}) had the same value on every path. "
                "That gives no evidence."
            )
        return f"The simulation cannot decide. Nothing contradicts the {values}, but {why}"

    def _details(self) -> Record:
        return super()._details() | {
            "verdict": self.verdict,
            "audit": self.audit,
            "counts": self.counts,
            "quantities": self.quantities,
            "diagnosis": self.diagnosis,
            "approximate": self.approximate,
            "approximation_error": self.approximation_error,
            "accuracy": accuracy_records(self.accuracy),
        }


def validate(
    model: Model,
    *,
    engine: str = "both",
    paths: int | None = None,
    seed: int = 0,
    confidence: float = 0.99,
    tolerance: float | str = 0.05,
    absolute: float = 0.0,
    times: Times = None,
    measures: Names = None,
    precision: float | str | None = None,
    max_time: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    against: Model | None = None,
) -> Validation:
    """Compare simulated intervals with exact values. With `against`, the exact side is given that model instead."""
    settings = Settings(
        engine=engine,
        paths=paths,
        seed=seed,
        confidence=confidence,
        precision=optional_fraction("precision", precision),
        absolute=absolute,
        max_time=max_time,
        workers=workers,
        scheduler=scheduler,
        executor=executor,
        progress=progress,
    )
    tolerance = fraction("tolerance", tolerance)
    asked, solved = select(model, measures, times), against or model
    if against is not None:
        _require_rows(against, asked)
    evaluation = evaluation_of(solved)
    approximated = [row for row in asked if is_approximate(solved, row)]
    if all(row.measure.form is Form.BREAK_EVEN for row in approximated):  # no verdict needs the phase-type version
        asked, approximated = [row for row in asked if row not in approximated], []
    parts, left_out = parts_of(model, asked, approximated)
    if not parts:
        samplable(model, asked)  # raises the error that says why no row can be simulated
    exact = evaluation.values(asked)
    if not (parts := with_values(parts, exact)):
        raise Refusal(f"{model.origin}: there is nothing to compare. {' '.join([*evaluation.notices, *left_out])}")
    stand_ins = {row: exact[row] for row in approximated if row in exact}
    named = measures is not None
    goal = _goal(settings, tolerance, {row: exact[row] for part in parts for row in part.rows}, named=named)
    break_even = next((row for row in exact if row.measure.form is Form.BREAK_EVEN), None)
    errors: list[Record] = []
    at_break_even: list[Record] = []
    error_notices: list[str] = []
    with Workers(settings) as pool:
        share = _ERROR_SHARE * parts[-1].share if model.general and stand_ins else 0.0
        parts = simulated(parts, settings.during(0, 1 - share), pool, goal)
        if share:
            own = shared(settings, share).during(1 - share, share)
            errors, error_notices = approximation_error(model, stand_ins, own, pool, named=named)
        if break_even:
            at_break_even = profit_at_break_even(break_even, exact[break_even], stand_ins, parts, settings, pool)
    records, evidence = _judged(asked, parts, exact, stand_ins, solved)
    audited = _audit(model, against, evaluation, settings, records)
    commands, runs = Commands(model, against, settings, tolerance), [run for part in parts for run in part.runs]
    by_row = dict(zip((row for row in asked if row in goal.priorities), quantities_of(records), strict=True))
    unresolved = [row for row, quantity in by_row.items() if quantity.verdict == UNRESOLVED]
    return Validation(
        model=model,
        rows=records,
        notices=[
            *evaluation.notices,
            *left_out,
            *notices_by_part(parts),
            *commands.advice([part.runs[-1] for part in parts], unresolved),
            *reasons_counted([each for row, each in by_row.items() if goal.priority(row) is not Priority.FIRST]),
            *_scope(solved, records, errors),
            *error_notices,
        ],
        seed=settings.seed,
        confidence=settings.confidence,
        paths={e.name: max(run.paths for run in runs if run.engine.name == e.name) for e in settings.engines},
        tolerance=tolerance,
        evidence=evidence,
        diagnosis=diagnose(model, records, audited),
        approximation_error=errors,
        break_even=None if break_even is None else exact[break_even],
        at_break_even=at_break_even,
        command=commands.repeating(parts, named=named),
        accuracy=evaluation.accuracy,
        parts=parts,
        against=against,
        audited=audited,
    )


def _require_rows(other: Model, rows: Sequence[Row]) -> None:
    finite_times = sorted({row.t for row in rows} - {np.inf})
    if lacking := {*rows} - {*select(other, "*", finite_times)}:
        raise Refusal(f"the two models do not have the same rows: {other.origin} lacks {min(map(str, lacking))}")


def _goal(settings: Settings, tolerance: float, exact: Mapping[Row, float], *, named: bool) -> Goal:
    """For the rows that have these values. Rows of measures that were `named` all come first."""
    rows = list(exact)
    priorities = dict.fromkeys(rows, Priority.FIRST) if named else priorities_of(rows)
    finite = (row for row in rows if np.isfinite(exact[row]))
    followed = max(finite, key=lambda r: (r.measure.name == "availability", r.measure.headline, r.t), default=None)
    return Goal(simultaneous(settings, len(rows)), tolerance, priorities=priorities, advises=True, followed=followed)


def _judged(
    rows: Sequence[Row],
    parts: Sequence[Part],
    exact: Mapping[Row, float],
    stand_ins: Container[Row],
    solved: Model,
) -> tuple[list[Record], bool]:
    """The records in the order of the rows, with each row's engines side by side; and whether any is evidence."""
    by_row: dict[Row, list[Record]] = {row: [] for row in rows}
    evidence = False
    for part in parts:
        values = np.array([exact[row] for row in part.rows])
        for run in part.runs:
            comparison = compared(run, values, part.survey, solved)
            records = judge(run, values, comparison, stand_ins)
            evidence |= has_evidence(records, comparison)
            for row, record in zip(part.rows, records, strict=True):
                by_row[row].append(record)
    return [record for records in by_row.values() for record in records], evidence


def _scope(solved: Model, records: Sequence[Record], errors: Sequence[Record]) -> list[str]:
    """What the phase-type version replaces, and which verdicts are about it."""
    if not any_approximate(records):
        return []
    if not errors:
        return describe(solved)
    everywhere = all(record["approximate"] for record in records)
    return [*describe(solved), _ALL_APPROXIMATE if everywhere else _SOME_APPROXIMATE]


def _audit(
    model: Model, against: Model | None, evaluation: Evaluation, settings: Settings, records: Sequence[Record]
) -> Audit:
    """Only phase-type times have matrices, so general times are audited on their phase-type version."""
    solved = against or model
    has_matrices = not solved.general or any_approximate(records)
    of_version = bool(model.general or solved.general)
    if SIMPY not in settings.engines:
        states = evaluation.process.size if has_matrices else 0
        return Audit(reason="it needs the SimPy engine", states=states, approximate=of_version)
    try:
        process = evaluation.process
    except SimrelError as error:  # the rows stand, since none of them needed these matrices
        why = "is not a valid model" if isinstance(error, InputError) else "is too large"
        return Audit(reason=f"it needs the phase-type version, which {why}", approximate=True)
    last_time = max((row["t"] for row in records if 0 < row["t"] < LONG_RUN), default=0.0) or model.time_scale()
    audited = audit(approximate(model), process, last_time=last_time, seed=settings.seed, against=against)
    return replace(audited, approximate=of_version)
