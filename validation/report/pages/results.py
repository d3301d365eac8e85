"""The reports of `solve`, `simulate`, `check`, `trace` and `fit`."""

from typing import TYPE_CHECKING

from analytic.solution import Solution
from simrel.estimators.simulation import Simulation
from simrel.tracing.trace import Trace
from validation import tables
from validation.report.document import Code, Document, Element, Heading
from validation.report.figures import agreement, curves, timeline
from validation.report.pages.common import about, provenance, versions
from validation.verdicts.check import DIFFERS, EXPLAINED, HOLDS, Check, legend
from validation.verdicts.rows import UNRESOLVED

if TYPE_CHECKING:
    from analytic.phase_type.fitting import Fit


def solution(result: Solution) -> Document:
    """Curves, occupancy and every exact value."""
    model = result.model
    break_even = next((row["exact"] for row in result.rows if row["measure"] == "break_even"), None)
    pictures = [
        *curves.over_time(model, result.rows, break_even=break_even, accuracy=result.accuracy),
        *agreement.occupancy(model, result.rows),
    ]
    values = tables.exact_values(result.rows)
    return Document(
        model.name, result.summary, [*about(model), *result.notices, *pictures, *values, *provenance(model)]
    )


def simulation(result: Simulation) -> Document:
    """Intervals over time, and every estimate."""
    model, table = result.model, tables.estimates(result.rows, "Estimates", notes=["method", "guarantee", "reason"])
    elements = [*about(model), *result.notices, *curves.over_time(model, result.rows, exact=False), table]
    return Document(f"Simulation of {model.name}", result.summary, [*elements, *provenance(model, f"{result.effort}.")])


def check(result: Check) -> Document:
    """The claims that fail or are unresolved, and then all of them."""
    failing = [row for row in result.rows if row["verdict"] in (EXPLAINED, DIFFERS)]
    unresolved = [row for row in result.rows if row["verdict"] == UNRESOLVED]
    singled_out = {"Claims that fail as stated": failing, "Claims that are unresolved": unresolved}
    how = f"Seed {result.seed}; the intervals are simultaneous, at {100 * result.confidence:g}%."
    elements: list[Element] = [
        *about(result.model),
        *result.notices,
        *(tables.claims(rows, title) for title, rows in singled_out.items() if rows),
        *legend(result.rows),
        Heading("Every claim"),
        tables.claims(result.rows),
        *provenance(result.model, how),
    ]
    verdict = UNRESOLVED if unresolved else HOLDS
    return Document(f"Claims about {result.name}", result.summary, elements, verdict if result.passed else DIFFERS)


def trace(result: Trace) -> Document:
    """The timeline, the sentences and the rows."""
    story: list[Element] = [
        Heading("The story"),
        Code("\n".join(result.story)),
        tables.plain(result.rows, "Events", without=["sentence"]),
    ]
    elements = [*about(result.model), timeline.timeline(result), *story, *provenance(result.model)]
    return Document(f"A path of {result.name}", result.summary, elements)


def fit(result: "Fit") -> Document:
    """The fit over its data, and its keys for a model file."""
    from validation.report.figures import data  # with Seaborn, which the other pages here do without

    pasting: list[Element] = [
        Heading("For a model file"),
        Code(result.toml),
        tables.plain(result.candidates, "Orders tried"),
    ]
    return Document(
        f"A phase-type fit to {result.name}",
        result.summary,
        [*result.notices, *data.fitted(result), *pasting, versions()],
    )
