"""The report of `validate`."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from analytic.evaluation import is_approximate
from analytic.exactness import exactness, word_for
from simrel.model.base import Model
from simrel.model.errors import SimrelError
from simrel.model.measures import LONG_RUN, Row
from simrel.model.results import Record
from simrel.model.rows import find
from simrel.tracing.trace import trace_within
from validation import tables
from validation.digits import number
from validation.quantity_table import quantity_tables
from validation.report.document import Code, Document, Element, Heading, Picture
from validation.report.figures import agreement, curves, structure, timeline
from validation.report.formats import format_of
from validation.report.pages.common import about, provenance
from validation.report.style import DPI, render
from validation.verdicts.rows import DISAGREE
from validation.verdicts.validate import Validation

_TIMELINE_STEPS = 400
_WORST_ROWS = 12
_MOST_DIFFERENCES = 200


class Prepared:
    """The parts of a page that depend on the model alone. Each is made when it is first asked for, and then kept."""

    def __init__(self) -> None:
        self.curves, self.behaviour = cache(curves.standard_curves), cache(_behaviour)

    def fill(self, model: Model, against: Model | None, rows: Sequence[Row], seed: int, path: Path) -> None:
        """Make those that a result with these rows will ask for, and draw the pictures among them."""
        finite = [row for row in rows if row.t < LONG_RUN]
        times = tuple(sorted({row.t for row in finite}))
        if any(times):
            with suppress(SimrelError):  # the page knows what to show instead
                self.curves(against or model, frozenset(row.measure.name for row in finite), times)
        extension = "pdf" if format_of(path) == "latex" else "png"
        for element in self.behaviour(model, _last_time(model, times), seed):
            if isinstance(element, Picture):
                element.drawn[extension, DPI] = render(element, extension)


def page(result: Validation, prepared: Prepared | None = None) -> Document:
    """The verdict and any diagnosis, the figures, and every row."""
    model, rows, prepared = result.model, result.rows, prepared or Prepared()
    wrong = sorted(
        (row for row in rows if row["verdict"] == DISAGREE), key=lambda row: -abs(row["standardized_error"] or 1e300)
    )
    at_break_even = list(result.at_break_even)
    elements: list[Element] = [
        *result.diagnosis,
        *_audit(result),
        tables.estimates(wrong[:_WORST_ROWS], "The results with the largest differences"),
        *quantity_tables(tables.headline(model, rows, every_time=False), "The main quantities"),
        *about(model),
        *result.notices,
        Heading(f"{exactness(rows).capitalize()} values and simulated intervals"),
        *curves.over_time(
            result.against or model,
            rows,
            break_even=result.break_even,
            at_break_even=at_break_even,
            accuracy=result.accuracy,
            solve=prepared.curves,
        ),
        *agreement.occupancy(model, rows),
        *agreement.standardized_errors(result),
        *agreement.convergence(result),
        *_break_even_table(result, at_break_even),
        *_approximation(result),
        Heading("How the system behaves"),
        *prepared.behaviour(model, _last_time(model, (row["t"] for row in rows)), result.seed),
        Heading("All results"),
        _legend(result),
        tables.estimates(rows, "Verdicts", notes=["method", "guarantee", "reason"]),
        *provenance(model, f"{result.effort}.", Code(result.command), _accuracy(result)),
    ]
    return Document(f"Validation of {model.name}", result.summary, elements, result.verdict)


def _audit(result: Validation) -> list[Element]:
    if not (differences := result.audited.differences):
        return []
    title = "What the audit found"
    if len(differences) > _MOST_DIFFERENCES:
        title += f": the first {_MOST_DIFFERENCES} of {len(differences):,} differences"
    rows = []
    for each in differences[:_MOST_DIFFERENCES]:
        what = str(each.what) if each.age is None else f"{each.what} at t = {each.age:.6g}"
        values = number(each.simulator, 12), number(each.matrices, 12)
        rows.append([what, each.source or "", each.target or "", each.mark, *values])
    return [tables.Table(title, ["what", "from", "to", "mark", "processes", "matrices"], rows)]


def _is_break_even_approximate(result: Validation) -> bool:
    solved = result.against or result.model
    return is_approximate(solved, find(solved, "break_even", LONG_RUN))


def _break_even_table(result: Validation, rows: list[Record]) -> list[Element]:
    if not rows:
        return []
    exact = word_for([_is_break_even_approximate(result)])
    return [tables.estimates(rows, f"Simulated profit at the {exact} break-even time, which should be 0")]


def _approximation(result: Validation) -> list[Element]:
    if not (errors := result.approximation_error):
        return []
    return [
        Heading("The error of the phase-type approximation"),
        "Here the true model was simulated. A difference from the approximate values is the error of the "
        "approximation. It does not count as a disagreement.",
        *agreement.approximation_error(tables.headline(result.model, errors, every_time=False)[:24]),
        tables.approximation_errors(errors),
    ]


def _last_time(model: Model, times: Iterable[float]) -> float:
    return max((t for t in times if 0 < t < LONG_RUN), default=max(model.times, default=0) or 1)


def _behaviour(model: Model, last: float, seed: int) -> list[Element]:
    elements: list[Element] = []
    blocks: list[Picture] = []
    try:
        elements.append(structure.state_diagram(model, last))
        blocks = structure.generator_blocks(model)
    except SimrelError as error:
        needs = ", since it needs the phase-type version" if model.general else ""
        elements.append(f"There is no state diagram{needs}: {error}.")
    return [*elements, timeline.timeline(trace_within(model, last, seed, _TIMELINE_STEPS)), *blocks]


def _legend(result: Validation) -> str:
    rules = (
        "The intervals are simultaneous: if simulation and matrices are both right, the probability that any result "
        f"disagrees is at most {100 * (1 - result.confidence):.6g}%. A result disagrees if the computed value is "
        "outside its interval. It agrees if the value is inside, and the half-width of the interval is at most "
        f"{100 * result.tolerance:g}% of the value (for a probability p, of the smaller of p and 1 - p). Otherwise it "
        "is unresolved: the simulation is not precise enough to decide."
    )
    if any("splitting" in row["method"] for row in result.rows):
        rules += " So is a value beyond a bound that rests on the ways to fail that splitting found."
    names = {row["measure"] for row in result.rows}
    remarks = dict.fromkeys(each.remark for each in result.model.measures if each.remark and each.name in names)
    return " ".join([rules, *remarks])


def _accuracy(result: Validation) -> tables.Table:
    rows = [[part, a.method, number(a.states, 9), a.check, number(a.error, 1)] for part, a in result.accuracy.items()]
    return tables.Table("Numerical checks of the computed values", ["part", "method", "states", "check", "value"], rows)
