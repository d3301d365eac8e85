"""What recomputing found in each source. Numbers that are not the source's own are computed here."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from analytic.policy.optimum import Optimum, optimize
from simrel.model.base import Model
from simrel.reading import examples
from simrel.sampling.progress import Progress
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers
from validation import tables
from validation.digits import to_width
from validation.report.document import Element
from validation.report.figures.policies import front
from validation.sources.bench import Bench, example, listed, value
from validation.verdicts.check import DIFFERS, Check
from validation.verdicts.claims import read_claims
from validation.verdicts.confirm import confirm_optimum

_FAILURE_RATES = {
    "rate.repairable_failure": "Repairable failures per unit of time",
    "rate.non_repairable_failure": "Non-repairable failures per unit of time",
}


class Chapter(NamedTuple):
    """What the report says about one source."""

    title: str
    source: str
    examples: Sequence[str]
    findings: Sequence[str]
    exhibits: Sequence[Element]


def _best(bench: Bench, model: Model) -> tuple[Optimum, float]:
    found = confirm_optimum(optimize(model, maximize="profit_rate"), bench.settings, bench.pool)
    return found, found.rows[0]["profit_rate"]


def _table(name: str, optimum: Optimum) -> tables.Table:
    table, ends = tables.policies(optimum), [optimum.gains[-1][key] for key in ("chosen_low", "chosen_high")]
    row = [*table.rows[0], *(to_width(end, *ends) for end in ends)]
    return tables.Table(f"The optimum of {name}", [*table.header, "simulated profit, low", "high"], [row])


def cnc(bench: Bench) -> Chapter:
    model = example("cnc")
    stated = dict.fromkeys(claim.stated for claim in read_claims(examples.claims()["cnc"], model))
    policies = {f"Model {number}": policy for number, policy in enumerate(stated, 1)}

    def each(measure: str) -> list[float]:
        return [value(policy, measure) for policy in policies.values()]

    profits, availabilities = each("profit_rate"), each("availability")
    best, most = _best(bench, model)
    matched = [
        optimize(model, maximize="profit_rate", require=f"availability>={a!r}").rows[0]["profit_rate"]
        for a in availabilities[:2]
    ]
    findings = [
        f"The stated costs give long-run profits of {listed(profits, 4)} per unit of time for the three policies, "
        "where the paper prints 0.2734, 0.0164 and -0.1972. Its break-even times fail likewise. Inference: "
        "maintenance was charged the repair costs, (10, 20, 30) by phase, and not the stated (1, 2, 3). With that "
        "change they all hold.",
        "Inference: Model 1 was computed with p1 close to 0.999986, which its table shortens to 0.9999.",
        "Inference: the paper's mean operational time runs on through an immediate replacement. It equals "
        f"mean_time_to_downtime ({listed(each('mean_time_to_downtime'), 2)}), while the time to the first failure or "
        f"maintenance, mttf, hardly depends on the policy ({listed(each('mttf'), 2)}).",
        f"The paper's most profitable policy, which earns {profits[0]:.4f}, is not the optimum: {most:.5f} can be "
        f"earned, with three vacation phases of rate {best.parameters['v1']:.2f}, q1 = {best.parameters['q1']:g}, q2 "
        f"= {best.parameters['q2']:g}, p1 = {best.parameters['p1']:g} and p2 = {best.parameters['p2']:.3f}. At the "
        f"availabilities of Models 1 and 2, {listed(matched, 4)} can be earned, against {listed(profits[:2], 4)}.",
        "Three printed formulas contradict the paper's text, and simrel follows the text. A waiting repairperson is "
        "charged the vacation rate. In discrete time, staying is decided on the level before the step and leaving on "
        "the level after it, so rows do not add up to 1. And some counts of returns omit the mark R+PM.",
    ]
    titles = {
        "availability": "Availability",
        "reliability": "Reliability",
        "uninterrupted": "No downtime so far",
        **_FAILURE_RATES,
        "count.maintenance": "Maintenance starts so far",
        "count.return": "Returns from vacation so far",
    }
    exhibits: list[Element] = [
        *bench.over_time(policies, titles, [5, 10, 15, 20, 30]),
        *bench.over_time(policies, {"profit": "Profit, with the stated costs"}, [50, 100, 150, 200]),
        front(
            optimize(model, pareto=["profit_rate", "availability"]),
            dict(zip(policies, zip(profits, availabilities, strict=True), strict=True)),
        ),
        _table("cnc", best),
    ]
    return Chapter("A CNC milling machine with Bernoulli vacations", model.source, ["cnc"], findings, exhibits)


def vacations(bench: Bench) -> Chapter:
    names = {"with maintenance": "vacations-pm", "without": "vacations-no-pm"}
    models = {label: example(name) for label, name in names.items()}
    (kept, most), (bare, _) = (_best(bench, model) for model in models.values())
    wrong = {
        f"{row['measure']} of {name}": row
        for name in names.values()
        for row in bench.checks[name].rows
        if row["verdict"] == DIFFERS
    }
    findings = [
        "The paper does not state its four costs per event. Inference: they are 1000 per unit, 15 per repair, 2 per "
        f"maintenance and 2 per return. These give best vacation rates of {kept.parameters['rate1']:.4f} with "
        f"maintenance and {bare.parameters['rate1']:.4f} without, a best profit of {most:.4f} and a break-even time "
        f"of {value(models['with maintenance'], 'break_even'):.2f}, as the paper prints.",
        "Inference: the tables for the system with maintenance were computed at the vacation rate 5.4502, which is the "
        "other system's optimum, and not at its own 5.8003.",
        "These long-run figures remain unexplained: "
        + "; ".join(f"{name} is printed as {row['written']} but is {row['exact']:.4f}" for name, row in wrong.items())
        + ".",
    ]
    titles = {"availability": "Availability", "reliability": "Reliability", **_FAILURE_RATES}
    exhibits: list[Element] = [
        *bench.over_time(models, titles, [1, 2.5, 5, 10, 15]),
        *bench.over_time(models, {"profit": "Profit"}, [150, 300, 450, 600]),
        *map(_table, names.values(), (kept, bare)),
    ]
    return Chapter(
        "Multiple vacations, with and without maintenance", kept.model.source, list(names.values()), findings, exhibits
    )


def discrete_wear(bench: Bench) -> Chapter:
    model = example("discrete-wear")
    best, most = _best(bench, model)
    findings = [
        "Four rows of the wear matrix and both task times were missing from the available copy, so the published "
        "figures cannot be checked. The example has values of its own in their place.",
        f"For that example the best chance of a vacation going on is p = {best.parameters['p']:.5f}, which earns "
        f"{most:.5f} per step.",
        "The source sums over steps 0 to n, so its total at n is simrel's at n + 1.",
    ]
    exhibits: list[Element] = [
        bench.against({"": model}, "profit_rate", "p", (0, 0.9), "Profit against p"),
        _table("discrete-wear", best),
    ]
    return Chapter("Wear in discrete time", model.source, ["discrete-wear"], findings, exhibits)


def aging_generator(bench: Bench) -> Chapter:
    models = {"aging": example("aging-generator"), "not aging": example("aging-generator", aging=0)}
    titles = {
        "average_availability": "Average availability",
        "count.failure": "Number of failures",
        "deficiency": "Deficiency",
    }
    exhibits = [
        *bench.over_time(models, titles, [1, 2, 3, 4, 5]),
        *bench.over_time(
            models, {"mttf": "Mean time to failure, up to t", "reliability": "Reliability"}, [0.1, 0.2, 0.4, 0.7, 1]
        ),
    ]
    findings = [
        "The results are published only as curves, so there is no figure to judge; they are redrawn below. Aging adds "
        "failures in later years, but the first failure comes so early that it hardly matters there: mttf is "
        f"{listed((value(model, 'mttf') for model in models.values()), 5)} years, with and without it."
    ]
    source = (
        "A paper on non-homogeneous Markov reward models for aging multi-state systems; the available copy names no "
        "authors."
    )
    return Chapter("An aging power generator", source, ["aging-generator"], findings, exhibits)


def partial_failure(bench: Bench) -> Chapter:
    model, rows = example("partial-failure"), bench.checks["partial-failure"].rows
    refuted = next(row for row in rows if row["verdict"] == DIFFERS)
    findings = [
        "The results are formulas, so the claims are those formulas at the paper's five cases. Lee's equation 7 "
        "holds in all of them. The earlier formula that the paper corrects does not: in Case 1 it gives "
        f"{refuted['value']:.3f}, where the availability is {refuted['exact']:.3f}."
    ]
    exhibits = [
        bench.against({"": model}, "availability", "alpha", (5, 50), "Availability against alpha"),
        bench.against({"": model}, "availability", "gamma", (0, 1), "Availability against gamma"),
    ]
    return Chapter("Partial failure with preventive maintenance", model.source, ["partial-failure"], findings, exhibits)


_CHAPTERS: tuple[Callable[[Bench], Chapter], ...] = (cnc, vacations, discrete_wear, aging_generator, partial_failure)


def write_chapters(checks: Mapping[str, Check], settings: Settings, pool: Workers, progress: Progress) -> list[Chapter]:
    """A chapter for each source. `checks` has the judged claims, by example."""
    bench = Bench(checks, settings, pool)
    chapters: list[Chapter] = []
    for chapter in _CHAPTERS:
        progress(f"figures and optima: {chapter.__name__.replace('_', '-')}", len(chapters) / len(_CHAPTERS))
        chapters.append(chapter(bench))
    return chapters
