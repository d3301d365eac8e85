"""Where to look when the two sides disagree."""

import math
from collections.abc import Sequence

from analytic.exactness import any_approximate, exactness
from simrel.model.base import Model
from simrel.model.measures import LONG_RUN, Form, within
from simrel.model.results import Record
from validation.verdicts.audit.result import DIFFERS, SAME, Audit
from validation.verdicts.rows import DISAGREE

_NAMED = 3


def diagnose(model: Model, rows: Sequence[Record], audit: Audit) -> list[str]:
    """Sentences on when, where and on which side a disagreement shows. There are none if there is no disagreement."""
    of_each_sort = {(difference.what, difference.mark): difference for difference in reversed(audit.differences)}
    lines = [str(difference) for difference in list(of_each_sort.values())[:_NAMED]]
    if len(audit.differences) > len(lines):
        lines.append("With --format json, the audit lists all its differences.")
    wrong = sorted((row for row in rows if row["verdict"] == DISAGREE), key=_distance, reverse=True)
    if not wrong:
        return lines
    return [*lines, _earliest(wrong), *_subjects(model, wrong), *_by_case(rows, audit), _between_engines(rows, audit)]


def _earliest(wrong: Sequence[Record]) -> str:
    first = min(row["t"] for row in wrong)
    names = ", ".join(list(dict.fromkeys(row["measure"] for row in wrong if row["t"] == first))[:_NAMED])
    if first == LONG_RUN:
        return f"Only long-run results disagree: {names}."
    return (
        f"The earliest disagreement is at t = {first:g}: {names}. Look there first, because the measures that "
        "disagree first are usually closest to the cause."
    )


def _subjects(model: Model, wrong: Sequence[Record]) -> list[str]:
    """The states and the events that are furthest off. `wrong` has the worst row first."""
    lines = []
    measures = {measure.name: measure for measure in model.measures}
    states: dict[str, Record] = {}
    events: dict[str, Record] = {}
    for row in wrong:
        measure = measures[row["measure"]]
        if measure.form in (Form.RATE, Form.COUNT):
            events.setdefault(measure.subject, row)
        elif measure.subject.startswith(within("")):
            states.setdefault(measure.subject.removeprefix(within("")), row)
    for word, worst in (("States", states), ("Events", events)):
        if listed := "; ".join(f"{name} ({_gap(row)})" for name, row in list(worst.items())[:_NAMED]):
            lines.append(f"{word} with the largest differences: {listed}.")
    if all(measures[row["measure"]].form in (Form.REWARD, Form.MEAN) for row in wrong):
        lines.append("Only rewards disagree, and no state or event does. Check the costs and rewards.")
    return lines


def _by_case(rows: Sequence[Record], audit: Audit) -> list[str]:
    """Whether the fault shows in the true model or in its phase-type version, if both were simulated."""
    wrong = {row["approximate"] for row in rows if row["verdict"] == DISAGREE}
    if not audit.approximate or len(wrong) == 2 or len({row["approximate"] for row in rows}) == 1:
        return []
    if True in wrong:
        return ["Only approximate rows disagree. They were compared with a simulation of the phase-type version."]
    return ["Only exact rows disagree. They were compared with a simulation of the true model."]


def _distance(row: Record) -> float:
    return math.inf if row["standardized_error"] is None else float(abs(row["standardized_error"]))


def _gap(row: Record) -> str:
    when = "in the long run" if row["t"] == LONG_RUN else f"at t = {row['t']:g}"
    return f"{row['measure']} {when}: simulated {row['estimate']:.5g}, {exactness([row])} {row['exact']:.5g}"


def _between_engines(rows: Sequence[Record], audit: Audit) -> str:
    if len({row["engine"] for row in rows}) == 1:
        return "Only one engine ran. Use --engine both to see whether the two engines agree with each other."
    pairs = [pair for pair in zip(rows[::2], rows[1::2], strict=True) if all(row["low"] is not None for row in pair)]
    if apart := [a for a, b in pairs if a["low"] > b["high"] or b["low"] > a["high"]]:
        names = ", ".join(list(dict.fromkeys(row["measure"] for row in apart))[:_NAMED])
        return (
            f"The two engines disagree with each other in {len(apart)} results ({names}). "
            "The error is probably in a simulator."
        )
    if contradicted := [a for a, b in pairs if a["verdict"] == b["verdict"] == DISAGREE]:
        suspect = "how the matrices are solved" if audit.verdict == SAME else "the matrices"
        if audit.approximate and audit.verdict != DIFFERS and not any_approximate(contradicted):
            suspect = "how the exact side treats the general times, which the audit does not cover"
        return (
            "The two engines agree with each other, and both contradict the values from the matrices. "
            f"The error is probably in {suspect}."
        )
    if not any(DISAGREE in (a["verdict"], b["verdict"]) for a, b in pairs):
        return "Only one engine has an interval for these results, so the other can neither back nor doubt it."
    return (
        "The two engines agree with each other, but only one contradicts the values from the matrices. "
        "Run again with more --paths or another --seed."
    )
