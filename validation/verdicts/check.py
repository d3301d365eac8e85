"""Someone's figures, judged by the exact side and by simulation. An approximation never decides a verdict."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from analytic.evaluation import exact_values, is_approximate, state_notices
from analytic.exactness import any_approximate, exactness, word_for
from analytic.phase_type.approximation import describe
from simrel.estimators.goals import Goal, simultaneous
from simrel.estimators.runs import Run
from simrel.estimators.schedule import run_engines
from simrel.estimators.simulation import notices_of, samplable
from simrel.estimators.surveying import survey
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal
from simrel.model.measures import LONG_RUN, Row
from simrel.model.results import ModelResult, Record
from simrel.model.rows import Names, Times, choose, find, read_times, require_model
from simrel.reading import examples
from simrel.sampling.progress import Progress
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers
from validation.tables import row_name
from validation.verdicts.claims import Claim, read_claims
from validation.verdicts.findings import Finding, by_simulation, deciding_rows
from validation.verdicts.rows import UNRESOLVED, Comparison, compared

HOLDS, EXPLAINED, DIFFERS = "holds", "explained", "differs"
# What the simulation says, and what that means.
SIMULATION = {
    "agrees": "the simulated interval contains the {exact} value",
    "refutes": "the simulation also rules out the claim as stated",
    "too coarse": "the simulated interval is too wide to confirm the claim or to rule it out",
    "no interval": "the simulation could give no interval",
    "may have missed": "the {exact} value is outside an interval that may have missed a way to fail",
    "approximation off": "the phase-type approximation is outside the true model's interval, so trust the interval",
    "DISAGREES": "the exact value is outside the simulated interval, so the verdict cannot be trusted",
}
INFERENCE = "The explanations were found by computing the values again. The authors have not confirmed them."
BY_SIMULATION = (
    "Where the computed value is approximate, a simulation of the true model decides the verdict. The claim holds if "
    "the whole simulated interval is within the claim's tolerance. It differs if the whole interval is outside. "
    "Otherwise it is unresolved."
)
_ONE_CROSSING = (
    "To judge a break-even time, profit is simulated at both ends of the claim's tolerance. "
    "This assumes that profit crosses 0 only once."
)

_MOST_REASONS = 6
_OWN_KEYS = {"exact", "exact_if_explained", "estimate", "low", "high", "verdict"}
_OWN_KEYS |= {"simulation", "note", "engine", "paths", "written", "model", "approximate", "approximate_if_explained"}
_Job = tuple[Model, bool]  # the model, and whether the rows are at a break-even time, which may be far away
_Values = Mapping[tuple[Model, Row], float | None]
_Simulated = Mapping[Model, Mapping[Row, Sequence[Record]]]  # a record per engine


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Check(ModelResult):
    """A row per claim and engine. `passed` is false if a claim differs, or a simulation contradicts the exact side."""

    seed: int
    confidence: float

    @property
    def approximate(self) -> bool:
        """Whether any claim's `exact` value is that of the phase-type version."""
        return any_approximate(self.rows)

    @property
    def passed(self) -> bool:
        return not any(row["verdict"] == DIFFERS or row["simulation"] == "DISAGREES" for row in self.rows)

    @property
    def summary(self) -> str:
        return tally(self.rows)

    def _details(self) -> Record:
        return {"seed": self.seed, "confidence": self.confidence, "approximate": self.approximate}


def verdict_counts(rows: Sequence[Record]) -> Counter[str]:
    """Each claim once, however many engines gave it a row."""
    return Counter(row["verdict"] for row in rows if row["engine"] == rows[0]["engine"])


def tally(rows: Sequence[Record], on_differing: str = "") -> str:
    """The verdicts counted in a sentence. `on_differing` is a further sentence about the claims that differ."""
    counts = verdict_counts(rows)
    parts = [f"{counts[HOLDS]} hold", f"{counts[EXPLAINED]} are explained", f"{counts[DIFFERS]} differ"]
    if counts[UNRESOLVED]:
        parts.append(f"{counts[UNRESOLVED]} are unresolved")
    text = f"Of {counts.total()} claims, {', '.join(parts[:-1])} and {parts[-1]}. {on_differing}".strip()
    if wrong := sum(row["simulation"] == "DISAGREES" for row in rows):
        text += f" In {wrong} results the simulation DISAGREES with the exact value."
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
    settings = Settings(
        engine=engine,
        paths=paths,
        seed=seed,
        confidence=confidence,
        workers=workers,
        scheduler=scheduler,
        executor=executor,
        progress=progress,
    )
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
    """One verdict for each claim, repeated in the row of each engine."""
    exact = _solve((claim.stated, claim.row) for claim in claims)
    doubtful = [
        claim
        for claim in claims
        if is_approximate(claim.stated, claim.row) or not claim.holds_at(exact[claim.stated, claim.row])
    ]
    exact |= _solve((claim.explained, claim.row) for claim in doubtful if claim.explained)
    simulated, notices = _simulate(_jobs(claims, doubtful, exact), settings, pool)
    rows = [row for claim in claims for row in _records(claim, exact, simulated, settings)]
    if any(row["verdict"] == EXPLAINED for row in rows):
        notices.append(INFERENCE)
    approximated = [row for row in rows if row["approximate"] or row["approximate_if_explained"]]
    if any(row["measure"] == "break_even" for row in approximated):
        notices.insert(0, _ONE_CROSSING)
    if approximated:
        notices = [*describe(model), BY_SIMULATION, *_reasons(rows), *notices]
    return Check(
        model=model,
        rows=rows,
        notices=[*state_notices(model), *notices],
        seed=settings.seed,
        confidence=settings.confidence,
    )


def _jobs(claims: Sequence[Claim], doubtful: Sequence[Claim], exact: _Values) -> dict[_Job, list[Row]]:
    """What to simulate: every claim as stated, and whatever decides in place of an approximation."""
    jobs: dict[_Job, list[Row]] = {}
    for claim in claims:
        shown = _shown_rows(claim, exact[claim.stated, claim.row])
        jobs.setdefault((claim.stated, claim.is_break_even), []).extend(shown)
    for claim in doubtful:
        for model in (claim.stated, claim.explained):
            if model and is_approximate(model, claim.row):
                jobs.setdefault((model, claim.is_break_even), []).extend(deciding_rows(claim, model))
    return {job: list(dict.fromkeys(rows)) for job, rows in jobs.items() if rows}


def _verdict(claim: Claim, exact: _Values, simulated: _Simulated) -> tuple[str, Finding, str]:
    """The verdict, the finding on the claim as stated, and the reason if the verdict is unresolved."""

    def finding(model: Model) -> Finding:
        if is_approximate(model, claim.row):
            return by_simulation(claim, model, simulated.get(model, {}))
        return Finding(claim.holds_at(exact[model, claim.row]))

    stated = finding(claim.stated)
    if stated.holds is None:
        return UNRESOLVED, stated, stated.reason
    if stated.holds:
        return HOLDS, stated, ""
    explained = finding(claim.explained) if claim.explained else Finding(False)
    if explained.holds is None:
        return UNRESOLVED, stated, f"it fails as stated, and with explained_by {explained.reason}"
    return (EXPLAINED if explained.holds else DIFFERS), stated, ""


def _records(claim: Claim, exact: _Values, simulated: _Simulated, settings: Settings) -> Iterator[Record]:
    value = exact[claim.stated, claim.row]
    verdict, stated, reason = _verdict(claim, exact, simulated)
    explained = None if stated.holds else claim.explained
    for index, engine in enumerate(settings.engines):
        found = [simulated[claim.stated][row][index] for row in _shown_rows(claim, value)] or [{}]
        opinion = _opinion(claim, stated, found)
        yield {
            "measure": claim.row.measure.name,
            "t": claim.row.t,
            "value": claim.value,
            "tolerance": claim.tolerance,
            **{f"claim_{name}" if name in _OWN_KEYS else name: cell for name, cell in claim.cells.items()},
            "exact": value,
            "exact_if_explained": exact[explained, claim.row] if explained else None,
            **{key: found[0].get(key) for key in ("estimate", "low", "high")},
            "verdict": verdict,
            "simulation": opinion,
            "note": reason or _note(claim, opinion),
            "engine": engine.name,
            "paths": found[0].get("paths"),
            "written": claim.written,
            "approximate": is_approximate(claim.stated, claim.row),
            "approximate_if_explained": explained is not None and is_approximate(explained, claim.row),
        }


def _note(claim: Claim, opinion: str) -> str:
    word = word_for([is_approximate(claim.stated, claim.row)])
    meaning = SIMULATION[opinion].format(exact=word)
    return f"{meaning}; the interval is for profit at the {word} break-even time" if claim.is_break_even else meaning


def _solve(wanted: Iterable[tuple[Model, Row]]) -> dict[tuple[Model, Row], float | None]:
    by_model: dict[Model, list[Row]] = {}
    for model, row in dict.fromkeys(wanted):
        by_model.setdefault(model, []).append(row)
    solved = {model: exact_values(model, rows) for model, rows in by_model.items()}
    return {(model, row): solved[model].get(row) for model, rows in by_model.items() for row in rows}


def _shown_rows(claim: Claim, exact: float | None) -> list[Row]:
    """The claim's own row. For a break-even: profit at the exact time, and at the claimed one."""
    if not claim.is_break_even:
        return samplable(claim.stated, [claim.row], required=False)[0]
    times = [t for t in (exact, claim.value) if t is not None and 0 <= t < LONG_RUN]
    return [find(claim.stated, "profit", float(round(t)) if claim.stated.discrete else t) for t in times]


def _simulate(jobs: Mapping[_Job, Sequence[Row]], settings: Settings, pool: Workers) -> tuple[_Simulated, list[str]]:
    goal = Goal(simultaneous(settings, sum(map(len, jobs.values())) or 1))
    found: dict[Model, dict[Row, list[Record]]] = {model: {} for model, _ in jobs}
    notices = []
    for stream, ((model, _), rows) in enumerate(jobs.items()):
        own = settings.during(stream / len(jobs), 1 / len(jobs))
        own = replace(own, stream=stream, effort=settings.effort / len(jobs) ** 0.5)
        try:
            runs = run_engines(surveyed := survey(model, rows), rows, own, pool, goal)
        except Refusal as refusal:  # the exact verdicts still stand
            notices.append(f"Some claims were not simulated. {refusal}.")
            refused = [{"low": None, "high": None, "reason": str(refusal)} for _ in settings.engines]
            found[model] = dict.fromkeys(rows, refused) | found[model]
            continue
        exact = exact_values(model, rows)
        values = np.array([exact.get(row, np.nan) for row in rows])
        by_engine = [_with_comparison(run, compared(run, values, surveyed, model)) for run in runs]
        found[model] |= {row: records for row, *records in zip(rows, *by_engine, strict=True)}
        notices += notices_of(runs)
    return found, list(dict.fromkeys(notices))


def _with_comparison(run: Run, comparison: Comparison) -> list[Record]:
    keys = "outside", "excuse", "obstacle", "firm_low", "firm_high"
    columns = zip(comparison.contradicts, comparison.excuses, run.obstacles, *run.firm, strict=True)
    return [record | dict(zip(keys, own, strict=True)) for record, own in zip(run.records(), columns, strict=True)]


def _opinion(claim: Claim, stated: Finding, found: list[Record]) -> str:
    """What one engine's intervals say, as a key of SIMULATION."""
    if any(record.get("low") is None for record in found):
        return "no interval"
    if any(record["outside"] for record in found):
        return "approximation off" if is_approximate(claim.stated, claim.row) else "DISAGREES"
    if any(record["excuse"] for record in found):
        return "may have missed"
    if stated.holds:
        return "agrees"
    if stated.holds is None:
        return "too coarse"
    value, tolerance = (0.0, 0.0) if claim.is_break_even else (claim.value, claim.tolerance)
    is_refuted = value + tolerance < found[-1]["firm_low"] or value - tolerance > found[-1]["firm_high"]
    return "refutes" if is_refuted else "too coarse"


def legend(rows: Sequence[Record]) -> list[str]:
    """What the words and the star in a table of these claims mean."""
    lines = []
    for word, meaning in SIMULATION.items():
        if own := [row for row in rows if row["simulation"] == word]:
            lines.append(f"{word}: {meaning.format(exact=exactness(own))}.")
    if starred := [row for row in rows if row["measure"] == "break_even"]:
        lines.append(
            f"*: the interval is for profit at the {exactness(starred)} break-even time, so it should contain 0."
        )
    return lines


def _reasons(rows: Sequence[Record]) -> list[str]:
    """A sentence for each of the first few unresolved claims."""
    reasons = [
        f"{row_name(row['measure'], row['t'])} = {row['written']} is unresolved: {row['note']}."
        for row in rows
        if row["verdict"] == UNRESOLVED and row["engine"] == rows[0]["engine"]
    ]
    if (more := len(reasons) - _MOST_REASONS) > 0:
        return [
            *reasons[:_MOST_REASONS],
            f"{more} more are unresolved. With --format csv, the column note gives each reason.",
        ]
    return reasons
