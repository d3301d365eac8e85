"""Whether simulated intervals bear out exact values."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from analytic.evaluation import evaluation_of
from simrel.arrays import Flags, Floats
from simrel.estimators.goals import allowed_half_widths
from simrel.estimators.runs import Run
from simrel.model.base import Model
from simrel.model.errors import SimrelError
from simrel.model.measures import LONG_RUN, Form, Row
from simrel.model.results import Record
from simrel.sampling.rewards import RewardStructures
from simrel.sampling.survey import Survey, is_average

AGREE, DISAGREE, UNRESOLVED = "agree", "disagree", "unresolved"
TOO_WIDE = "the interval is too wide"
AT_ZERO = "the value is 0, so no interval is within a relative tolerance; set --absolute"
UNSEEN = "it is too rare for any path to have seen it"
BEYOND_SPLITTING = "the value is outside an interval from splitting, which may have missed a way to fail"
NOT_SEARCHED = "the system can leave some of its states for good, and the simulation may not have got beyond them"
_EXACT_ERROR = 1e-9  # relative. The exact side promises 1e-8, and keeps to far less unless the model ages.
_LAST_DIGITS = 1e-14  # relative; of a probability near 1, whose error is otherwise that of its distance from 1


class Comparison(NamedTuple):
    """A run's intervals beside the exact values, by row."""

    is_hit: Flags  # every path gave the exact value itself, but for rounding
    contradicts: Flags
    excuses: Sequence[str]  # why a value outside its interval is no contradiction; empty for all others


def counts_of(verdicts: Iterable[str]) -> dict[str, int]:
    """How often each of the three verdicts comes, even if never."""
    found = Counter(verdicts)
    return {verdict: found[verdict] for verdict in (AGREE, DISAGREE, UNRESOLVED)}


def compared(run: Run, exact: Floats, survey: Survey, solved: Model | None = None) -> Comparison:
    """An exact value has an error too, which grows with the amounts that cancel in it.

    If the states were not all searched, the `solved` model tells whether its long run could be sampled at all.
    """
    found, (firm_low, firm_high) = run.found, run.firm
    with np.errstate(invalid="ignore"):
        size = np.where(np.isfinite(exact), exact, 0.0)
        rounding = allowed_half_widths(run.rows, size, _EXACT_ERROR, 0.0) + _LAST_DIGITS * np.abs(size)
        error = rounding + _EXACT_ERROR * np.array([cancelling(survey.structures, row) for row in run.rows])
        # Never seeing a chance of 1e-12 is no hit, so only a true constant is allowed the larger error.
        is_hit = found.unvaried & (np.abs(found.estimate - exact) <= np.where(found.constant, error, rounding))
        is_outside = ((exact < found.low - error) | (exact > found.high + error)) & ~is_hit
        contradicts = ((exact < firm_low - error) | (exact > firm_high + error)) & ~is_hit
    excuses = np.where(is_outside & ~contradicts, BEYOND_SPLITTING, "").astype(object)
    doubted = contradicts & np.array(list(map(is_average, run.rows))) & (not survey.is_complete)
    if doubted.any() and solved and _has_transient_states(solved):
        contradicts, excuses[doubted] = contradicts & ~doubted, NOT_SEARCHED
    return Comparison(is_hit, contradicts, excuses.tolist())


def cancelling(structures: RewardStructures, row: Row) -> float:
    """The size of the amounts in a reward that may cancel: its initial amount, and what every state earns at least."""
    measure, t = row
    if measure.form not in (Form.REWARD, Form.MEAN):
        return 0.0
    structure = structures[measure.subject]
    pace = min(map(abs, structure.pace))
    if measure.form is Form.MEAN or t == LONG_RUN:
        return pace
    return (abs(structure.initial) + pace * t) / (t if measure.per_time else 1.0)


def _has_transient_states(model: Model) -> bool:
    try:
        return not evaluation_of(model).process.chain.classes[1].all()
    except SimrelError:  # it is too large to tell
        return True


def judge(run: Run, exact: Floats, comparison: Comparison, approximated: Container[Row] = ()) -> list[Record]:
    """The run's rows, each with its computed value and its verdict. The values of `approximated` are not exact."""
    found, (is_hit, contradicts, excuses) = run.found, comparison
    narrow = (found.half_width <= run.goal.allowed(run.rows, exact)) & (np.array(excuses) == "")
    verdicts = np.select([contradicts, narrow | is_hit], [DISAGREE, AGREE], UNRESOLVED)
    with np.errstate(all="ignore"):
        # In units that put the end of the interval at the normal quantile, whatever the interval's method.
        arm = np.where(exact > found.estimate, found.high - found.estimate, found.estimate - found.low)
        errors = np.where(is_hit, 0, (found.estimate - exact) / arm * critical_value(run))
    causes = (
        excuses,
        found.reason,
        np.where(exact == 0, AT_ZERO, ""),
        run.obstacles,
        np.where(found.unvaried, UNSEEN, ""),
    )
    reasons = [str(next(filter(None, own), TOO_WIDE)) for own in zip(*causes, strict=True)]
    return [
        {
            **{key: record[key] for key in ("measure", "t", "engine")},
            "exact": float(value),
            **{key: record[key] for key in ("estimate", "low", "high")},
            "verdict": str(verdict),
            "reason": reason if verdict == UNRESOLVED else "",
            **{key: record[key] for key in ("method", "guarantee", "paths")},
            "standardized_error": float(error) if np.isfinite(error) else None,
            "approximate": row in approximated,
        }
        for row, record, value, verdict, reason, error in zip(
            run.rows, run.records(), exact, verdicts, reasons, errors, strict=True
        )
    ]


def critical_value(run: Run) -> float:
    """The standardized error at which one of the run's intervals ends."""
    return float(-ndtri(run.goal.rate.alpha / 2))


def has_evidence(judged: Sequence[Record], comparison: Comparison) -> bool:
    """Whether a row agrees that chance had a say in. A constant of the model, such as a count of 0, shows little."""
    agrees = np.array([record["verdict"] == AGREE and np.isfinite(record["exact"]) for record in judged])
    return bool((agrees & ~comparison.is_hit).any())
