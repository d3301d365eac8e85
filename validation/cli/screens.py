"""What each command shows as its table. `everything` lifts the limit to the headline rows."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from simrel.model.measures import LONG_RUN
from simrel.model.results import ModelResult, Record
from validation import tables
from validation.cli.terminal import Screen

if TYPE_CHECKING:
    from analytic.phase_type.fitting import Fit
    from analytic.policy.optimum import Optimum
    from analytic.solution import Solution
    from simrel.tracing.trace import Trace
    from validation.sources.study import Papers
    from validation.verdicts.check import Check
    from validation.verdicts.quantities import Quantity
    from validation.verdicts.validate import Validation

_MOST_MEASURES = 8  # of one family, beside the headline rows


def _focus(result: ModelResult, rows: Sequence[Record], everything: bool, every_time: bool) -> list[Record]:
    return list(rows) if everything else tables.headline(result.model, rows, every_time=every_time)


def _titled(several: Sequence[tables.Table]) -> Screen:
    """A single table needs no title."""
    for table in several:
        if len(several) > 1:
            yield f"{table.title}:"
        yield table


def _footer(shown: Sequence[Record], rows: Sequence[Record]) -> Screen:
    if len(shown) < len(rows):
        yield f"Shown: {len(shown)} of {len(rows):,} rows; --all shows every one."


def _first_few(rows: Sequence[Record], prefix: str) -> list[Record]:
    family = [row for row in rows if row["measure"].startswith(prefix)]
    names = list(dict.fromkeys(row["measure"] for row in family))[:_MOST_MEASURES]
    return [row for row in family if row["measure"] in names]


def solution(result: "Solution", everything: bool) -> Screen:
    """The exact values, and how they were computed."""
    rows = _focus(result, result.rows, everything, every_time=True)
    if not everything:
        rows += [*_first_few(result.rows, "mean."), *_first_few(result.rows, "occupancy.")]
    yield from (f"{result.name}: {result.summary}", *_titled(tables.exact_values(rows)))
    if result.accuracy:
        worst = max(result.accuracy.values(), key=lambda accuracy: accuracy.error)
        methods = ", ".join(dict.fromkeys(accuracy.method for accuracy in result.accuracy.values()))
        states_solved = max(accuracy.states for accuracy in result.accuracy.values())
        yield f"{states_solved:,} states; {methods}; largest {worst.check} {worst.error:.0e}."
    yield from _on_lost_digits(rows)
    yield from _footer(rows, result.rows)


def _on_lost_digits(rows: Sequence[Record]) -> Screen:
    """Where a probability looks like 1 at its last time, the measure that shows its distance from 1."""
    last = {row["measure"]: row for row in rows}
    for name in ("availability", "reliability"):
        row = last.get(name)
        if row and row["t"] > 0 and 1 - row["exact"] < 1e-12 and f"un{name}" not in last:
            advice = f"Use --measures un{name} to see the difference."
            yield f"{name.capitalize()} equals 1 in its first twelve digits. {advice}"


def sensitivity(result: ModelResult, everything: bool, every_time: bool) -> Screen:
    """The elasticities."""
    rows = _focus(result, result.rows, everything, every_time)
    table = tables.elasticities(rows)
    yield from (f"{result.name}: {result.summary}", table, *_footer(rows, result.rows))


def simulation(result: ModelResult, everything: bool, every_time: bool) -> Screen:
    """The estimates and their intervals."""
    rows = _focus(result, result.rows, everything, every_time)
    yield from (f"{result.name}: {result.summary}", tables.estimates(rows, "", notes=["reason"]))
    yield from _footer(rows, result.rows)


def validation(result: "Validation", *, everything: bool, every_measure: bool, every_time: bool) -> Screen:
    """The conclusions, and then a line for each quantity, or with `everything` for each row."""
    from validation.quantity_table import COLUMNS, quantity_tables
    from validation.verdicts.quantities import quantities_of

    for sentence in (f"{result.name}: {result.effort}", result.audited.summary, result.simulation_summary):
        yield textwrap.fill(sentence, COLUMNS)
    yield from (textwrap.fill(f"- {line}", COLUMNS, subsequent_indent="  ") for line in result.diagnosis)
    quantities = quantities_of(result.rows)
    focus = set(map(id, _focus(result, result.rows, everything or every_measure, every_time)))
    chosen = [each for each in quantities if id(each.rows[0]) in focus or each.verdict == "disagree"]
    if everything:
        yield tables.estimates(result.rows, "", notes=["method", "guarantee"])
    else:
        yield from _titled(quantity_tables([row for each in chosen for row in each.rows]))
        yield from _why_unresolved(chosen)
    if result.approximation_error:
        rows = _focus(result, result.approximation_error, everything or every_measure, every_time)
        errors = tables.approximation_errors(rows)
        yield from (f"{errors.title}:", errors)
    if len(chosen) < len(quantities):
        yield f"Shown: {len(chosen)} of {len(quantities):,} quantities; --all shows every one."


def _why_unresolved(quantities: Sequence["Quantity"]) -> Screen:
    from validation.quantity_table import COLUMNS

    names: dict[str, list[str]] = {}
    for each in quantities:
        if each.reason:
            names.setdefault(each.reason, []).append(tables.row_name(each.rows[0]["measure"], each.rows[0]["t"]))
    for reason, own in names.items():
        more = f" and {len(own) - _MOST_MEASURES} more" if len(own) > _MOST_MEASURES else ""
        yield textwrap.fill(f"{', '.join(own[:_MOST_MEASURES])}{more}: {reason}.", COLUMNS, subsequent_indent="  ")


def check(result: "Check") -> Screen:
    """Every claim, and what the words in the table mean."""
    from validation.verdicts.check import legend

    yield from (result.name, tables.claims(result.rows, brief=True))
    yield from (*legend(result.rows), result.summary)


def papers(result: "Papers", everything: bool) -> Screen:
    """A count for each example, and the claims that differ or that the simulation puts in doubt."""
    from validation.verdicts.check import legend

    rows = [row for row in result.rows if everything or row["verdict"] == "differs" or row["simulation"] == "DISAGREES"]
    for name, checked in result.checks.items():
        yield from (
            f"{name}: {checked.summary}",
            tables.claims([row for row in rows if row["model"] == name], brief=True),
        )
    yield from (*legend(rows), *_footer(rows, result.rows), result.summary)


def sweep(result: ModelResult, everything: bool, every_time: bool) -> Screen:
    """The values at each point; in the long run, unless times were asked for."""
    rows = _focus(result, result.rows, everything, every_time)
    if not everything and not every_time:
        rows = [row for row in rows if row["t"] == LONG_RUN] or rows
    table = tables.sweep(rows)
    yield from (f"{result.name}: {result.summary}", table, *_footer(rows, result.rows))


def optimum(result: "Optimum") -> Screen:
    """The policies, their gains, and the options that set the chosen one."""
    yield from (f"{result.name}: {result.summary}", tables.policies(result))
    if result.gains:
        gains = tables.gains(result)
        yield from (f"{gains.title}:", gains)
    yield f"To use this policy: {result.settings}"


def trace(result: "Trace", everything: bool) -> Screen:
    """The sentences, or else the rows."""
    yield f"{result.name}: {result.summary}"
    if everything:
        yield tables.plain(result.rows, "", without=["sentence", "profit_rate"])
    else:
        yield from result.story


def fit(result: "Fit") -> Screen:
    """Valid TOML: comments on the fit, and then its keys."""
    yield f"# {result.data.summary}"
    yield f"# {result.outcome}"
    if len(result.candidates) > 1:
        for row in result.candidates:
            yield f"#   phases {row['phases']}: log-likelihood {row['log_likelihood']:.3f}, BIC {row['bic']:.2f}"
    yield from ("# Paste these lines into your model file, in the section of the time that was measured:", result.toml)
