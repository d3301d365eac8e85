"""The default effort, as it ships: the first screen comes first, and what cannot be settled gets no more."""

import math
import pickle
import shlex
from itertools import pairwise

import pytest

import simrel
import validation
from simrel.sampling.engines import COMPILED
from tests.support import zoo
from tests.support.models import by_row, chain
from validation.tables import headline

INF = math.inf


@pytest.fixture(scope="module")
def demo():
    calls = []
    return validation.validate(simrel.load("cnc"), progress=lambda *call: calls.append(call)), calls


def test_the_first_screen_has_an_interval_in_every_cell(demo):
    result, _ = demo
    shown = headline(result.model, result.rows, every_time=False)
    assert all(row["low"] is not None and "splitting" not in row["method"] for row in shown)
    open_rows = [row for row in shown if row["engine"] == "compiled" and row["verdict"] != "agree"]
    assert [(row["measure"], row["t"]) for row in open_rows] == [("profit_rate", INF)]
    assert (open_rows[0]["high"] - open_rows[0]["low"]) / 2 < 0.045


def test_each_row_gives_the_paths_that_its_estimate_counts(demo):
    result, _ = demo
    shares = [row for row in result.rows if row["method"] == "Clopper-Pearson" and row["engine"] == "compiled"]
    assert len({row["paths"] for row in shares}) > 1
    assert all(abs(count - round(count)) < 1e-6 for count in (row["estimate"] * row["paths"] for row in shares))
    assert f"up to {max(row['paths'] for row in result.rows):,} compiled paths" in result.effort


def test_progress_never_falls_or_leaps(demo):
    fractions = [0.0, *(done for _, done in demo[1])]
    steps = [after - before for before, after in pairwise(fractions)]
    assert 0 <= min(steps) <= max(steps) < 0.1
    assert fractions[-1] == pytest.approx(1)


def test_a_result_is_plain_data(demo):
    result, _ = demo
    assert pickle.loads(pickle.dumps(result)).rows == result.rows
    assert result.at_break_even[0]["low"] < 0 < result.at_break_even[0]["high"]


def test_the_digits_do_not_depend_on_the_workers():
    model = simrel.load("partial-failure")
    assert validation.validate(model, workers=1).rows == validation.validate(model, workers=3).rows


def test_a_run_stops_once_its_rows_are_settled_and_gives_up_on_the_hopeless():
    model = chain([("up", "down", 1), ("down", "up", 1)], down=["down"])
    result = validation.validate(model, measures="reliability", times=[1, 100], engine="compiled")
    assert by_row(result, "verdict") == {("reliability", 1): "agree", ("reliability", 100): "unresolved"}
    assert result.rows[1]["reason"] == "it is too rare for any path to have seen it"
    assert result.paths["compiled"] <= COMPILED.ample_paths


def test_a_rare_row_off_the_first_screen_is_split_once_it_is_named():
    model = chain(
        [("a", "b", 1), ("b", "a", 1), ("b", "c", 1e-7), ("c", "a", 1), ("a", "d", 1), ("d", "a", 1)], down=["d"]
    )
    unnamed = validation.validate(model, times=[], engine="compiled")
    assert "name it in --measures" in by_row(unnamed, "reason")["occupancy.c", INF]
    assert validation.validate(model, times=[], engine="compiled", measures="occupancy.c").counts["agree"] == 1


@pytest.mark.parametrize("length", [{"paths": 500}, {"max_time": 600}])
def test_a_given_length_keeps_equal_numbers(length):
    result = validation.validate(simrel.load("partial-failure"), engine="compiled", **length)
    assert {row["paths"] for row in result.rows} == {length.get("paths", COMPILED.ample_paths)}
    assert "up to" not in result.effort


def test_the_advised_commands_confirm_what_they_promise(cli):
    model = str(zoo.path("half-up"))
    rough = cli("validate", model, "--paths", 300, "--engine", "compiled", "--no-report")
    assert "the interval is too wide" in rough.stdout
    commands = [
        line.partition("run: simrel ")[2] for line in rough.stderr.splitlines() if line.startswith("To confirm")
    ]
    assert len(commands) == 3  # for cycles, lives and finite times
    for command in commands:
        words = shlex.split(command)
        rows = cli(*words, "--no-report", "--format", "json").json["results"]
        assert {row["verdict"] for row in rows if row["measure"] in ("availability", "mttf")} == {"agree"}
        words[-1] = int(words[-1]) // 4
        assert cli(*words, "--no-report", "--format", "json").json["counts"]["unresolved"]
