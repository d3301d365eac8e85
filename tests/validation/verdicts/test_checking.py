import math
import re

import openpyxl
import pytest
from matplotlib.figure import Figure

import analytic
import simrel
import validation
from simrel.model.errors import Refusal
from simrel.reading import examples
from validation.cli import screens
from validation.report.document import Picture
from validation.report.pages import policies, results
from validation.report.pages.validation import page as validation_page
from validation.tables import Table
from validation.verdicts import check as checking
from validation.verdicts.claims import read_claims
from validation.verdicts.findings import by_simulation

# Inspected every `tau` days. Until the first inspection nothing is repaired, so availability is exp(-t / life).
INSPECTION = simrel.build(
    kind="vacation",
    name="Inspection",
    times=[9],
    parameters={"tau": {"value": 10, "min": 1, "max": 20}, "life": 100},
    unit={"distribution": "exponential", "mean": "life"},
    levels=[{"name": "good", "phases": 1, "leave_again": 1}],
    vacation={"distribution": "deterministic", "value": "tau"},
    repair={"distribution": "exponential", "mean": 1},
)


@pytest.fixture
def claims(tmp_path):
    def write(*lines):
        (tmp_path / "c.csv").write_text("\n".join(["measure,t,value,tolerance,explained_by", *lines]))
        return tmp_path / "c.csv"

    return write


def verdicts(result):
    return [row["verdict"] for row in result.rows]


@pytest.mark.parametrize("name", examples.papers())
def test_every_published_figure_gets_its_verdict(name, reference):
    rows = validation.check(simrel.load(name), name, paths=2000, confidence=0.9999).rows
    for row, expected in zip(rows, reference(f"{name}.claims"), strict=True):
        assert (row["measure"], row["written"], row["verdict"]) == (
            expected["measure"],
            expected["value"],
            expected["verdict"],
        )
        for key in ("exact", "exact_if_explained"):
            assert row[key] == (pytest.approx(float(expected[key]), rel=1e-8, abs=1e-12) if expected[key] else None)
        assert row["low"] <= (0 if row["measure"] == "break_even" else row["exact"]) <= row["high"]


def test_the_simulation_says_whether_it_can_tell(tmp_path):
    claims = ["0.8916", "0.8918", "0.85", "89.2%"]
    (tmp_path / "c.csv").write_text(
        "measure,t,value,page\n" + "".join(f"availability,,{value},7\n" for value in claims)
    )
    result = validation.check(simrel.load("partial-failure"), tmp_path / "c.csv", paths=10_000, confidence=0.9999)
    opinions = [("holds", "agrees"), ("differs", "too coarse"), ("differs", "refutes"), ("holds", "agrees")]
    assert [(row["verdict"], row["simulation"]) for row in result.rows] == opinions
    assert (result.rows[0]["page"], result.passed) == ("7", False)


def test_a_break_even_that_never_comes(tmp_path):
    (tmp_path / "c.csv").write_text("measure,t,value\nbreak_even,,100\n")
    (row,) = validation.check(simrel.load("vacations-no-pm"), tmp_path / "c.csv", paths=2000).rows
    assert (row["exact"], row["verdict"], row["simulation"]) == (None, "differs", "refutes")


@pytest.mark.parametrize(
    ("tolerance", "figures"),
    [
        (5e5, ["1e6"]),
        (1e5, ["1.0e6"]),
        (1, ["10", "1000000", "-25"]),
        (0.5, ["0", "1", "-3"]),
        (0.05, ["0.1"]),
        (0.01, ["0.10", "90%", "100%"]),
        (0.005, ["5%", "0%"]),
        (0.0005, ["0.000", "0.002"]),
    ],
)
def test_the_default_tolerance(tolerance, figures, claims):
    read = read_claims(claims(*(f"mttf,,{figure}" for figure in figures)), INSPECTION)
    assert [claim.tolerance for claim in read] == [tolerance] * len(figures)


def test_the_default_tolerance_of_a_cell_follows_what_it_displays(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["measure", "value"])
    for row, (value, form) in enumerate([(0.1, "General"), (0.1, "0.00"), (1e6, "0E+00"), (0.052, "0%")], 2):
        book.active.append(["mttf", value])
        book.active.cell(row, 2).number_format = form
    book.save(tmp_path / "c.xlsx")
    assert [claim.tolerance for claim in read_claims(tmp_path / "c.xlsx", INSPECTION)] == [0.05, 0.01, 5e5, 0.005]


def test_absurd_round_figures_differ(claims):
    path = claims("mttf,,1e6", "rate.repairable_failure,,1e3", "availability,,0")
    assert verdicts(validation.check(simrel.load("cnc"), path, paths=500)) == ["differs"] * 3


def test_a_wrong_exact_value_is_caught_even_if_the_claim_matches_it(claims, monkeypatch):
    monkeypatch.setattr(checking, "exact_values", lambda _, rows: dict.fromkeys(rows, 0.8))
    result = validation.check(simrel.load("partial-failure"), claims("availability,,0.80"), paths=5000)
    assert [(row["verdict"], row["simulation"]) for row in result.rows] == [("holds", "DISAGREES")]
    assert not result.passed
    assert "DISAGREES" in result.summary


def test_right_claims_do_not_differ_where_the_approximation_is_off(claims):
    path = claims("availability,,0.9427", "availability,9,0.9139", "count.return,9,0.000")
    result = validation.check(INSPECTION, path, paths=100_000)
    assert verdicts(result) == ["holds", "unresolved", "holds"]
    assert [row["simulation"] for row in result.rows] == ["agrees", "approximation off", "approximation off"]
    assert result.passed
    assert result.summary == "Of 3 claims, 2 hold, 0 are explained, 0 differ and 1 are unresolved."
    assert any(re.match(r"availability@9 = 0.9139 is unresolved: .* --paths \d+", line) for line in result.notices)
    table = list(screens.check(result))[1]
    assert [line[4] for line in (table.header, *table.rows)] == ["which is", "exact", "approximate", "approximate"]


def test_the_true_model_decides_each_verdict(claims):
    right = math.exp(-0.09)
    expected = {
        f"availability,9,{right},0.007": "holds",
        "availability,9,0.9288": "differs",  # the approximation's own value
        f"availability,9,{right},1e-6,life=50": "unresolved",
        f"availability,9,{right**2},0.01,life=50": "explained",
        f"availability,9,{right**2},1e-6,life=50": "unresolved",
        "availability,9,0.50,,life=50": "differs",
        "rate.return,9,0.0": "unresolved",
        "mttf,,inf": "differs",
    }
    result = validation.check(INSPECTION, claims(*expected), paths=100_000)
    assert verdicts(result) == list(expected.values())
    assert "explained_by" in result.rows[4]["note"]
    assert "count.return" in result.rows[6]["note"]
    assert not result.passed


def test_following_the_advice_settles_a_claim(claims):
    path = claims(f"availability,9,{math.exp(-0.09)},0.004")
    (row,) = validation.check(INSPECTION, path, paths=2000).rows
    paths, tolerance = re.search(r"--paths (\d+) .* tolerance of (.*)", row["note"]).groups()
    assert verdicts(validation.check(INSPECTION, path, paths=int(paths))) == ["holds"]
    wider = claims(f"availability,9,{math.exp(-0.09)},{tolerance}")
    assert verdicts(validation.check(INSPECTION, wider, paths=2000)) == ["holds"]


def test_two_engines_give_one_verdict(claims):
    result = validation.check(
        INSPECTION, claims("availability,9,0.9", "availability,9,0.50"), engine="both", paths=3000
    )
    assert verdicts(result) == ["holds", "holds", "differs", "differs"]
    assert result.summary.startswith("Of 2 claims")


@pytest.mark.parametrize(
    ("claim", "intervals", "holds"),
    [
        ("mttf,,10", [(8, 10.5), (9.5, 12)], True),
        ("mttf,,10", [(None, None), (9.5, 10.5)], True),
        ("mttf,,10", [(9.5, 10.5), (12, 13)], None),
        ("mttf,,10", [(8, 12)], None),
        ("mttf,,10", [(10.5, 12)], None),
        ("mttf,,10", [(5, math.inf)], None),
        ("mttf,,10", [(12, math.inf)], False),
        ("mttf,,10", [(math.inf, math.inf)], False),
        ("mttf,,inf", [(math.inf, math.inf)], True),
        ("mttf,,inf", [(5, math.inf)], None),
    ],
)
def test_intervals_against_a_tolerance(claim, intervals, holds, claims):
    (read,) = read_claims(claims(claim), INSPECTION)
    records = [{"low": low, "high": high, "estimate": low, "paths": 100, "reason": ""} for low, high in intervals]
    records = [record | {"firm_low": record["low"], "firm_high": record["high"], "obstacle": ""} for record in records]
    finding = by_simulation(read, INSPECTION, {read.row: records})
    assert (finding.holds, bool(finding.reason)) == (holds, holds is None)


def test_a_refused_simulation_leaves_an_approximate_claim_unresolved(claims, monkeypatch):
    def refuse(*_):
        raise Refusal("too many steps")

    monkeypatch.setattr(checking, "run_engines", refuse)
    (row,) = validation.check(INSPECTION, claims("availability,9,0.50")).rows
    assert (row["verdict"], row["simulation"]) == ("unresolved", "no interval")
    assert "too many steps" in row["note"]
    assert verdicts(validation.check(simrel.load("cnc"), claims("availability,9,0.50"))) == ["differs"]


def test_a_break_even_under_a_general_time_is_judged_by_simulated_profit(claims):
    model = simrel.load("field-data")
    time = analytic.solve(model, measures=["break_even"]).rows[0]["exact"]
    figures = [(time, time / 2), (time / 4, 1), (4 * time, 1), (time, 1e-6), ("inf", 0)]
    result = validation.check(model, claims(*(f"break_even,,{value},{room}" for value, room in figures)), paths=3000)
    assert verdicts(result) == ["holds", "differs", "differs", "unresolved", "unresolved"]


def is_of_flows(block):
    return isinstance(block, Picture) and block.title.endswith("(phase-type version)")


def headings(blocks):
    """The titles and headers of the tables, and the captions and legends of the pictures."""
    for block in blocks:
        if isinstance(block, Table):
            yield from (block.title, *block.header)
        elif isinstance(block, Picture):
            block.draw(axes := Figure().subplots())
            yield from (block.caption, axes.get_xlabel(), *axes.get_legend_handles_labels()[1])


@pytest.mark.parametrize(("t", "word", "other"), [(9, "approximate", "exact"), (math.inf, "exact", "approximate")])
def test_nothing_is_headed_as_what_it_is_not(t, word, other, claims):
    finite = t < math.inf
    chosen = {"measures": ["uptime", "time.repair"] if finite else ["availability", "occupancy.repair"]}
    chosen["times"] = [t] if finite else []
    validated = validation.validate(INSPECTION, engine="compiled", paths=300, **chosen)
    swept = validation.confirm(analytic.sweep(INSPECTION, vary={"tau": [5, 10]}, **chosen), paths=300)
    best = validation.confirm(
        analytic.optimize(INSPECTION, maximize="uptime@9" if finite else "availability"), paths=300
    )
    for blocks in (
        results.solution(analytic.solve(INSPECTION, **chosen)).elements,
        results.check(validation.check(INSPECTION, claims(f"availability,{t},0.9"), paths=300)).elements,
        [block for block in validation_page(validated).elements if not is_of_flows(block)],
        policies.sweep(swept).elements,
        policies.optimum(best).elements,
        policies.sensitivity(analytic.sensitivity(INSPECTION, **chosen)).elements,
        screens.validation(validated, everything=True, every_measure=True, every_time=True),
        screens.validation(validated, everything=False, every_measure=False, every_time=False),
        screens.sweep(swept, True, True),
        screens.optimum(best),
    ):
        text = " ".join(headings(blocks)).lower()
        assert word in text
        assert other not in text.replace("the exact side", "")
