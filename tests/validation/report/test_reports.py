import csv
import io
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import analytic
import simrel
import validation
from tests.support.models import birth_death, chain
from validation.digits import number, to_width
from validation.output import as_csv

NAME = "<b>R&D_50%</b>"
ESCAPED = "&lt;b&gt;R&amp;D_50%&lt;/b&gt;"
ODD = chain(
    [("=1+1", "_$x^$ \\ λ 故", 1, "a|b"), ("_$x^$ \\ λ 故", "=1+1", "mu")],
    down=["_$x^$ \\ λ 故"],
    name=NAME,
    time_unit="$ {h}",
    parameters={"mu": {"value": 3, "min": 1, "max": 9}},
    rewards={"[x](y)": {"states": {"=1+1": 1}}},
)


@pytest.fixture(scope="module")
def validated():
    return validation.validate(ODD, paths=300)


def written(result, path):
    validation.write_report(result, path)
    return path.read_text()


def test_html_keeps_text_as_text_and_needs_nothing_else(validated, tmp_path):
    page = written(validated, tmp_path / "r.html")
    assert ESCAPED in page
    assert "<b>" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert page.index("The audit") < page.index("No disagreement") < page.index("<table") < page.index("<img")
    assert page.count("<img") == page.count("<figcaption") == 9
    assert page.count("<tr>") > len(validated.rows)


@pytest.mark.usefixtures("rough_figures")
def test_markdown(validated, tmp_path):
    page = written(validated, tmp_path / "my report.md")
    assert ESCAPED in page
    assert r"| count.a\|b |" in page
    assert sorted(re.findall(r"!\[.*\]\((.*)\)", page)) == sorted(path.name for path in tmp_path.glob("*.png"))


@pytest.mark.usefixtures("rough_figures")
def test_latex(validated, tmp_path):
    page = written(validated, tmp_path / "r.tex")
    assert r"\textless{}b\textgreater{}R\&D\_50\%" in page
    assert r"\toprule" in page
    assert len(list(tmp_path.glob("*.pdf"))) == 9


@pytest.mark.usefixtures("rough_figures")
def test_spreadsheets_get_no_formulas_and_real_numbers(tmp_path):
    trace = simrel.trace(ODD, until=3)
    validation.write_report(trace, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert (book["Events"]["C2"].value, book["Events"]["A3"].value) == (
        "=1+1",
        pytest.approx(trace.rows[1]["t"], rel=1e-15),
    )
    assert NAME in book["Summary"]["A1"].value
    assert next(csv.DictReader(io.StringIO(as_csv(trace.rows))))["state"] == "'=1+1"


def renamed(example):
    return replace(simrel.load(example), name=NAME)


RESULTS = {
    "solve": lambda: analytic.solve(ODD),
    "simulate": lambda: simrel.simulate(ODD, paths=100),
    "trace": lambda: simrel.trace(renamed("discrete-wear")),
    "sweep": lambda: validation.confirm(analytic.sweep(ODD, vary={"mu": [1, 2]}), paths=100),
    "heat map": lambda: analytic.sweep(
        renamed("vacations-pm"), vary={"rate1": [1, 2], "rate2": [3, 4]}, measures="mttf", times=[]
    ),
    "front": lambda: validation.confirm(analytic.optimize(ODD, pareto=["availability", "rate.failure"]), paths=100),
    "sensitivity": lambda: analytic.sensitivity(ODD),
    "fit": lambda: replace(analytic.fit([1, 2, 2.5, 7], phases=2), origin=NAME),
    "general times": lambda: validation.validate(renamed("field-data"), paths=100, times=[2], engine="compiled"),
    "one row, one path": lambda: validation.validate(ODD, paths=1, times=[0], measures="uptime"),
    "a large diagram": lambda: validation.validate(
        replace(birth_death(300, 0.5), name=NAME), paths=50, engine="compiled", measures="*availability"
    ),
    "never moves": lambda: validation.validate(chain([("a", "b", 0)], name=NAME), paths=50),
}


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.usefixtures("rough_figures")
def test_every_kind_of_result_has_a_report_and_shows_in_a_notebook(kind, tmp_path):
    result = RESULTS[kind]()
    page, notebook = written(result, tmp_path / "r.html"), result._repr_html_()
    assert "<img" in page
    assert "<table" in notebook
    for html in (page, notebook):
        assert ESCAPED in html
        assert NAME not in html


def test_digits_match_the_interval():
    assert [to_width(x, 0.9073, 0.9098) for x in (0.90895044, 0.9073)] == ["0.9090", "0.9073"]
    assert to_width(1234.567, 1100, 1400) == "1235"
    assert to_width(1.23456e-9, 1.2e-9, 1.3e-9) == "1.235e-09"
    assert (number(1 - 1e-9), number(1.0), number(np.inf), number(None)) == ("1 - 1.000e-09", "1", "inf", "")
