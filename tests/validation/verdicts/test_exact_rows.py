"""A model with general times has exact rows and approximate ones, and every command keeps the two apart."""

import math
import re

import numpy as np
import openpyxl
import pytest

import analytic
import simrel
import validation
from simrel.model.rows import find
from simrel.sampling.settings import Settings
from tests.support import zoo
from tests.support.faults import rewritten
from tests.support.models import by_row
from validation import tables
from validation.cli import screens
from validation.explorer import views
from validation.verdicts import parts

INF = math.inf
INSPECTION = zoo.load("inspection")  # exact in the long run, and approximate at finite times
INSPECTED = 100 / (10 / -math.expm1(-0.1) + 1)  # its availability, by renewal reward
FEW = {"engine": "compiled", "workers": 1, "measures": ["availability"]}


def proof_tested(**parameters):
    """A hidden failure lasts until the next test. This is a calendar, so every row is exact."""
    return simrel.build(
        kind="rules",
        up="failed == 0",
        times=[15],
        parameters={"lam": 0.02, "tau": {"value": 10, "min": 2, "max": 40}} | parameters,
        variables={"failed": {"max": 1}},
        activities={
            "wear": {"while": "failed == 0", "rate": "lam", "then": "failed = 1"},
            "test": {"time": {"distribution": "deterministic", "value": "tau"}, "then": "failed = 0"},
        },
    )


def crews():
    """Two units. With one crew, one general clock runs at a time; with two crews the long run is approximate."""
    repair = {"distribution": "uniform", "low": 0.5, "high": 1.5, "phases": 3}
    return simrel.build(
        kind="rules",
        up="failed < 2",
        times=[],
        parameters={"n": {"value": 1, "min": 1, "max": 2, "integer": True}, "lam": 0.5},
        variables={"failed": {"max": 2}},
        activities={
            "wear": {"rate": "lam * (2 - failed)", "then": "failed += 1"},
            "repair": {"copies": "n", "while": "failed >= i", "time": repair, "then": "failed -= 1"},
        },
    )


def flags(result):
    return [row["approximate"] for row in result.rows]


def on_the_version(result):
    return [notice for notice in result.notices if "approximat" in notice or "phase-type" in notice]


def tables_of(screen):
    return [part for part in screen if isinstance(part, tables.Table)]


def test_solve_marks_each_row_and_shows_the_two_sorts_apart():
    solution = analytic.solve(INSPECTION, measures="availability")
    assert (flags(solution), solution.approximate) == ([True, False], True)
    assert solution.rows[1]["exact"] == pytest.approx(INSPECTED, rel=1e-10)
    shown = {table.title: table.header[1:] for table in tables_of(screens.solution(solution, True))}
    assert shown == {"Exact values": ["long run"], "Approximate values": ["t = 9"]}
    lasting = analytic.solve(INSPECTION, measures="availability", times=[])
    assert (lasting.approximate, lasting.summary, on_the_version(lasting)) == (False, "Exact values.", [])


def test_each_sort_is_judged_by_its_own_model():
    """The two models differ by far more than the intervals, so a row given to the wrong one would disagree."""
    result = validation.validate(INSPECTION, paths=200_000, **FEW)
    assert [(row["approximate"], row["verdict"]) for row in result.rows] == [(True, "agree"), (False, "agree")]
    finite, lasting = result.rows
    assert math.exp(-0.09) < finite["low"]
    assert by_row(analytic.solve(analytic.approximate(INSPECTION)))["availability", INF] < lasting["low"]
    assert [row["t"] for row in result.approximation_error] == [9]
    assert [run.goal.rate.alpha for run in result.runs] == pytest.approx([0.005, 0.005])
    shown = tables_of(screens.validation(result, everything=False, every_measure=True, every_time=True))
    assert [(table.header[2], table.rows[0][1]) for table in shown[:2]] == [("exact", "long run"), ("approximate", "9")]


def test_a_workbook_says_in_each_row_which_sort_it_is(tmp_path):
    validation.write_report(validation.validate(INSPECTION, paths=200, **FEW), tmp_path / "report.xlsx")
    header, *lines = openpyxl.load_workbook(tmp_path / "report.xlsx")["Verdicts"].values
    assert header[3:5] == ("computed", "which is")
    assert [line[4] for line in lines] == ["approximate", "exact"]
    assert lines[1][3] == pytest.approx(INSPECTED)


def test_exact_rows_need_no_phase_type_version(monkeypatch):
    monkeypatch.setattr("analytic.phase_type.approximation.phase_type", lambda time: 1 / 0)
    result = validation.validate(proof_tested(), paths=2_000_000, **FEW)
    assert (result.verdict, result.approximate, result.approximation_error) == ("agree", False, [])
    assert on_the_version(result) == []
    assert "simulation and exact values" in result.summary


def test_the_audit_says_that_it_is_of_the_phase_type_version():
    result = validation.validate(proof_tested(), engine="simpy", paths=100, workers=1, measures="availability")
    assert (result.audit["verdict"], result.audit["approximate"], result.approximate) == ("same", True, False)
    assert result.summary.startswith("The audit of the phase-type version found")


def test_the_audit_is_skipped_if_only_the_phase_type_version_is_too_large(monkeypatch):
    monkeypatch.setattr("simrel.model.limits.STATES", 30)  # the model has 2 states, and that version 40
    result = validation.validate(proof_tested(), engine="simpy", paths=200, workers=1, measures="availability")
    assert (result.audit["verdict"], flags(result), result.counts["disagree"]) == ("skipped", [False, False], 0)
    assert "phase-type version, which is too large" in result.summary


@pytest.mark.parametrize(
    ("model", "module", "right", "wrong"),
    [
        (crews, "quadrature", "widths * (places + 1) / 2", "widths * (0 * places + 1) / 2"),  # a time by its mean
        (proof_tested, "dates", "in_units(record.time.mean)", "in_units(1.05 * record.time.mean)"),
    ],
)
def test_a_fault_in_an_exact_row_is_caught_though_the_phase_type_version_is_right(model, module, right, wrong):
    def validated():
        return validation.validate(model(), paths=400_000, **FEW)

    assert validated().verdict == "agree"
    with rewritten(f"analytic.general.{module}", right, wrong):
        result = validated()
    assert (result.verdict, result.approximate) == ("disagree", False)


def test_the_parts_share_the_effort_and_the_time_limit():
    settings = Settings(precision=0.01)
    assert (parts.shared(settings, 0.5).effort, parts.shared(settings, 0.5).max_time) == (0.5, 30)
    start, finite, lasting = (find(INSPECTION, "availability", t) for t in (0, 9, INF))

    def shares(*rows):
        return [part.share for part in parts.with_values(parts.parts_of(INSPECTION, rows, [finite])[0], rows)]

    assert shares(finite, lasting) == [0.5, 0.5]
    assert shares(start, finite)[1] > 0.9


def test_the_report_gives_a_command_that_repeats_each_part():
    result = validation.validate(INSPECTION, precision=0.1, **FEW)
    counts = re.findall(r"--paths (\d+)", result.command)
    assert len(counts) == 2
    for paths, index in zip(counts, (1, 0), strict=True):
        again = validation.validate(INSPECTION, paths=int(paths), **FEW)
        assert again.rows[index]["estimate"] == result.rows[index]["estimate"]


def test_the_suggested_paths_confirm_rows_of_both_sorts():
    result = validation.validate(INSPECTION, paths=2000, **FEW)
    assert result.counts["unresolved"] == 2
    lasting, finite = map(int, re.findall(r"To confirm .*?--paths (\d+)", " ".join(result.notices)))
    assert validation.validate(INSPECTION, paths=finite, **FEW).rows[0]["verdict"] == "agree"
    assert validation.validate(INSPECTION, paths=lasting, **FEW).rows[1]["verdict"] == "agree"


def test_against_takes_each_rows_sort_from_the_model_that_is_solved():
    version = analytic.approximate(proof_tested())
    result = validation.validate(proof_tested(), against=version, paths=50_000, **FEW)
    assert (flags(result), result.verdict) == ([False, False], "disagree")
    assert validation.validate(proof_tested(), against=proof_tested(), paths=50_000, **FEW).verdict == "agree"


def test_a_claim_is_decided_by_an_exact_value_where_there_is_one(tmp_path):
    (tmp_path / "c.csv").write_text(
        "measure,t,value\navailability,,0.9427\navailability,,0.9401\navailability,9,0.9139"
    )
    result = validation.check(INSPECTION, tmp_path / "c.csv", paths=2000, workers=1)
    assert [row["verdict"] for row in result.rows] == ["holds", "differs", "unresolved"]
    assert flags(result) == [False, False, True]
    assert on_the_version(validation.check(INSPECTION, tmp_path / "c.csv", times=[], paths=2000, workers=1)) == []


def test_samples_are_held_to_an_exact_value_without_a_second_simulation(monkeypatch):
    monkeypatch.setattr("validation.comparing.samples.run_engines", lambda *_: 1 / 0)
    works = np.random.default_rng(0).exponential(50, 20_000) > 5  # at t = 15, five hours after a test
    right = validation.compare(proof_tested(), samples={"availability@15": works})
    assert (right.verdict, flags(right), on_the_version(right)) == ("unresolved", [False], [])
    assert right.rows[0]["low"] < math.exp(-0.1) < right.rows[0]["high"]
    assert validation.compare(proof_tested(tau=14), samples={"availability@15": works}).verdict == "disagree"


def test_sampled_lives_are_held_to_an_exact_mean_though_their_curve_is_approximate():
    lives = np.random.default_rng(0).exponential(100, 5000)  # the unit fails once, whenever it is inspected
    right, short = (validation.compare(INSPECTION, samples={"mttf": lives * factor}) for factor in (1, 0.7))
    assert (right.verdict, short.verdict, flags(short)) == ("agree", "disagree", [False])


def test_the_diagnosis_says_which_sort_disagrees():
    with rewritten("analytic.general.evaluation", "        return values\n", "        return 1.2 * values\n"):
        result = validation.validate(zoo.load("inspection"), paths=20_000, **FEW)
    assert [row["verdict"] == "disagree" for row in result.rows] == [False, True]
    assert any(line.startswith("Only exact rows disagree") for line in result.diagnosis)


def test_a_sweep_marks_each_point():
    result = analytic.sweep(crews(), vary={"n": [1, 2]}, measures="availability")
    assert (flags(result), result.approximate) == ([False, True], True)
    assert any("exact at some points and approximate at others, such as n = 2" in line for line in result.notices)
    assert [line[-1] for line in tables.sweep(result.rows).rows] == ["exact", "approximate"]
    assert on_the_version(analytic.sweep(crews(), vary={"lam": [1, 2]}, measures="availability")) == []


def test_an_optimum_and_its_gain_say_that_they_met_both_sorts():
    best = validation.confirm(analytic.optimize(crews(), maximize="availability"), paths=200, workers=1)
    (gain,) = best.gains
    assert (best.parameters, flags(best)) == ({"n": 2}, [True])
    assert (gain["start_approximate"], gain["chosen_approximate"], gain["approximate"]) == (False, True, True)
    assert sum("error of the approximation" in line for line in best.notices) == 2
    worst = analytic.optimize(crews(), minimize="availability")
    assert (worst.approximate, "phase-type" in worst.summary) == (False, False)
    assert any("The search compared the two sorts" in line for line in worst.notices)


def test_the_best_period_of_rejuvenation():
    best = analytic.optimize(simrel.load("rejuvenation"), maximize="availability")
    assert best.parameters["period"] == pytest.approx(130.14, abs=0.005)
    assert best.rows[0]["availability"] == pytest.approx(0.97038422, abs=5e-9)
    assert (best.approximate, on_the_version(best)) == (False, [])


def test_no_elasticity_is_a_difference_between_the_two_sorts():
    result = analytic.sensitivity(crews(), measures="availability")
    by_n, by_rate = result.rows
    assert (by_n["elasticity"], by_rate["elasticity"] < 0, result.approximate) == (None, True, False)
    assert any(line.startswith("n has no elasticity for some rows") for line in result.notices)


def test_an_elasticity_is_exact_between_dates_and_missing_on_one():
    result = analytic.sensitivity(proof_tested(), measures="availability", times=[15, 20])
    by_period = [row["elasticity"] for row in result.rows if row["parameter"] == "tau"]
    lasting = 0.2 / math.expm1(0.2) - 1  # of (1 - exp(-x)) / x, at x = lam tau
    assert by_period == [pytest.approx(0.2, rel=1e-6), None, pytest.approx(lasting, rel=1e-6)]


def test_the_explorer_calls_only_approximate_values_approximate():
    exact, approximate = (crews().with_parameters({"n": n}) for n in (1, 2))
    assert "approximate" not in views.numbers(exact, views.exact(exact))
    assert "long run, approximate" in views.numbers(approximate, views.exact(approximate))
