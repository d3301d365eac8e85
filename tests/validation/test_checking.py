import pytest

import simrel
import validation
from simrel.model import examples


@pytest.mark.parametrize("name", examples.claims())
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


def test_the_papers_report(tmp_path):
    result = validation.papers(paths=300)
    validation.write_report(result, tmp_path / "papers.html")
    page = (tmp_path / "papers.html").read_text()
    assert result.table.groupby("verdict").size().to_dict() == {"holds": 89, "explained": 40, "differs": 12}
    assert page.count("<img") == 22
    for finding in ("0.71394", "0.4769 and 0.1042", "5.8003", "5.4502", "0.47832", "433.17", "have not confirmed"):
        assert finding in page
