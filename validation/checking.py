"""Someone's figures, judged by the exact side and, separately, by simulation."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from analytic.approximation import describe
from analytic.solution import exact_values
from simrel.estimation.settings import Progress, Settings
from simrel.estimation.simulation import notices_of, run_engines, samplable
from simrel.estimation.workers import Workers
from simrel.model import examples
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import Names, Times, choose, find, read_times, require_model
from validation.claims import Claim, read_claims
from validation.comparison import simultaneous
from validation.verdicts import contradicts

HOLDS, EXPLAINED, DIFFERS = "holds", "explained", "differs"
# What the simulation says, and what that means.
SIMULATION = {
    "agrees": "the simulated interval holds the exact value",
    "refutes": "the simulation also rules out the claim as stated",
    "too coarse": "the simulation is too coarse to tell the claim from the exact value",
    "no interval": "the simulation could give no interval",
    "approximation off": "the phase-type approximation is outside the true model's interval, so trust the interval",
    "DISAGREES": "the exact value is outside the simulated interval, so the verdict cannot be trusted",
}
INFERENCE = "An explanation is an inference from recomputing; the authors have not confirmed it."

_OWN_KEYS = {"exact", "exact_if_explained", "estimate", "low", "high", "verdict"}
_OWN_KEYS |= {"simulation", "note", "engine", "paths", "written", "model"}
_Job = tuple[Model, bool]  # the model, and whether the rows are at a break-even time, which may be far away


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Check(ModelResult):
    """A row per claim and engine. `passed` is false if a claim differs, or a simulation contradicts the exact side."""

    seed: int
    confidence: float

    @property
    def passed(self) -> bool:
        return not any(row["verdict"] == DIFFERS or row["simulation"] == "DISAGREES" for row in self.rows)

    @property
    def summary(self) -> str:
        return tally(self.rows)

    def _details(self) -> Record:
        return {"seed": self.seed, "confidence": self.confidence}


def verdict_counts(rows: Sequence[Record]) -> Counter[str]:
    """Each claim once, however many engines gave it a row."""
    return Counter(row["verdict"] for row in rows if row["engine"] == rows[0]["engine"])


def tally(rows: Sequence[Record]) -> str:
    counts = verdict_counts(rows)
    text = (
        f"Of {counts.total()} claims, {counts[HOLDS]} hold, {counts[EXPLAINED]} are explained and {counts[DIFFERS]} "
        "differ."
    )
    if wrong := sum(row["simulation"] == "DISAGREES" for row in rows):
        text += f" In {wrong} rows the simulation DISAGREES with the exact value."
    return text


def check(
    model: Model,
    claims: str | os.PathLike[str],
    *,
    engine: str = "compiled",
    paths: int | None = None,
    seed: int = 0,
    confidence: float = 0.99,
    times: Times = None,
    measures: Names = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Check:
    """Judge a claims file, or an example's by its name. `times` and `measures` keep only the claims about those."""
    settings = Settings.of(locals())
    require_model(model)
    if not isinstance(claims, str | os.PathLike):
        raise InputError("claims must be the path of a CSV or xlsx file; save a DataFrame with to_csv first")
    path = examples.locate_claims(claims)
    listed = read_claims(path, model)
    if measures is not None:
        wanted = set(choose(model, measures))
        listed = [claim for claim in listed if claim.row.measure in wanted]
    if times is not None:
        moments = {*read_times(times, model.discrete), LONG_RUN}
        listed = [claim for claim in listed if claim.row.t in moments]
    if not listed:
        raise InputError(f"{path}: no claim is about those measures and times")
    with Workers(settings) as pool:
        return judge_claims(model, listed, settings, pool)


def judge_claims(model: Model, claims: Sequence[Claim], settings: Settings, pool: Workers) -> Check:
    exact = _solve((claim.stated, claim.row) for claim in claims)
    failing = [claim for claim in claims if not claim.holds_at(exact[claim.stated, claim.row])]
    if_explained = _solve((claim.explained, claim.row) for claim in failing if claim.explained)
    sampled = {id(claim): _sampled_rows(claim, exact[claim.stated, claim.row]) for claim in claims}
    jobs: dict[_Job, dict[Row, None]] = {}
    for claim in claims:
        jobs.setdefault((claim.stated, _is_break_even(claim)), {}).update(dict.fromkeys(sampled[id(claim)]))
    simulated, notices = _simulate(jobs, settings, pool)

    rows = []
    for claim in claims:
        value = exact[claim.stated, claim.row]
        holds = claim.holds_at(value)
        explained = if_explained[claim.explained, claim.row] if claim.explained and not holds else None
        verdict = HOLDS if holds else EXPLAINED if claim.explained and claim.holds_at(explained) else DIFFERS
        for engine in settings.engines:
            found = [simulated.get((claim.stated, row, engine.name), {}) for row in sampled[id(claim)]] or [{}]
            rows.append(
                {
                    "measure": claim.row.measure.name,
                    "t": claim.row.t,
                    "value": claim.value,
                    "tolerance": claim.tolerance,
                    **{f"claim_{name}" if name in _OWN_KEYS else name: cell for name, cell in claim.cells.items()},
                    "exact": value,
                    "exact_if_explained": explained,
                    **{key: found[0].get(key) for key in ("estimate", "low", "high")},
                    "verdict": verdict,
                    "simulation": (word := _opinion(claim, holds, found)),
                    "note": SIMULATION[word] + "; it is of profit at the exact break-even time" * _is_break_even(claim),
                    "engine": engine.name,
                    "paths": found[0].get("paths"),
                    "written": claim.written,
                }
            )
    notices += [INFERENCE] * any(row["verdict"] == EXPLAINED for row in rows)
    return Check(
        model=model, rows=rows, notices=[*describe(model), *notices], seed=settings.seed, confidence=settings.confidence
    )


def _is_break_even(claim: Claim) -> bool:
    return claim.row.measure.form is Form.BREAK_EVEN


def _solve(wanted: Iterable[tuple[Model, Row]]) -> dict[tuple[Model, Row], float | None]:
    by_model: dict[Model, list[Row]] = {}
    for model, row in dict.fromkeys(wanted):
        by_model.setdefault(model, []).append(row)
    solved = {model: exact_values(model, rows) for model, rows in by_model.items()}
    return {(model, row): solved[model].get(row) for model, rows in by_model.items() for row in rows}


def _sampled_rows(claim: Claim, exact: float | None) -> list[Row]:
    """The claim's own row. For a break-even: profit at the exact time, and at the claimed one."""
    if not _is_break_even(claim):
        return samplable(claim.stated, [claim.row], required=False)[0]
    times = [t for t in (exact, claim.value) if t is not None and 0 <= t < LONG_RUN]
    return [find(claim.stated, "profit", float(round(t)) if claim.stated.discrete else t) for t in times]


def _simulate(
    jobs: Mapping[_Job, Iterable[Row]], settings: Settings, pool: Workers
) -> tuple[dict[tuple[Model, Row, str], Record], list[str]]:
    listed = [(model, list(rows)) for (model, _), rows in jobs.items() if rows]
    level = simultaneous(settings, sum(len(rows) for _, rows in listed) or 1)
    found, notices = {}, []
    for stream, (model, rows) in enumerate(listed):
        own = replace(settings, stream=stream, effort=settings.effort / len(listed) ** 0.5)
        try:
            runs = run_engines(model, rows, own, pool, level)
        except Refusal as refusal:  # the exact verdicts still stand
            notices.append(f"Some claims were not simulated. {refusal}.")
            continue
        exact = exact_values(model, rows)
        values = np.array([exact.get(row, np.nan) for row in rows])
        for run in runs:
            estimates = run.estimates()
            for row, record, outside in zip(
                rows, run.records(estimates), contradicts(run, estimates, values), strict=True
            ):
                found[model, row, run.engine.name] = record | {"outside": outside}
        notices += notices_of(runs)
    return found, list(dict.fromkeys(notices))


def _opinion(claim: Claim, holds: bool, found: list[Record]) -> str:
    if any(record.get("low") is None for record in found):
        return "no interval"
    if any(record["outside"] for record in found):
        return "approximation off" if describe(claim.stated) else "DISAGREES"
    if holds:
        return "agrees"
    value, tolerance = (0.0, 0.0) if _is_break_even(claim) else (claim.value, claim.tolerance)
    return "refutes" if value + tolerance < found[-1]["low"] or value - tolerance > found[-1]["high"] else "too coarse"


def legend(rows: Sequence[Record]) -> list[str]:
    """What the words and the star in a table of these claims mean."""
    words = {row["simulation"] for row in rows}
    lines = [f"{word}: {meaning}." for word, meaning in SIMULATION.items() if word in words]
    if any(row["measure"] == "break_even" for row in rows):
        lines.append("*: the interval is of profit at the exact break-even time, so it should hold 0.")
    return lines
