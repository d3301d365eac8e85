"""Small models on which `validate` could raise a false alarm, or spend its effort on nothing."""

import math

import pytest

import simrel
import validation
from simrel.estimators.surveying import survey
from simrel.model.rows import select
from tests.support import zoo
from tests.support.agreement import assert_covers, both_engines
from tests.support.calibration import count_misses, exact_rows, most_misses
from tests.support.models import by_row, chain
from validation.verdicts.diagnosis import diagnose
from validation.verdicts.rows import NOT_SEARCHED

INF = math.inf


def edited(tmp_path, name, *changes):
    text = (zoo.FOLDER / "traps" / f"{name}.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "model.toml").write_text(text)
    return simrel.load(tmp_path / "model.toml")


@pytest.mark.parametrize("size", ["e6", "e-6", "e15"])
def test_a_value_in_which_amounts_cancel_is_allowed_their_rounding(tmp_path, size):
    model = edited(tmp_path, "depreciation", ("1e6", f"1{size}"), ("-1e5", f"-0.1{size}"))
    result = validation.validate(model, measures="reward*.book", paths=500)
    assert {row["verdict"] for row in result.rows} == {"agree"}
    wrong = edited(tmp_path, "depreciation", ("1e6", f"1.000001{size}"), ("-1e5", f"-0.1{size}"))
    assert validation.validate(model, measures="reward.book", paths=500, against=wrong).counts["disagree"] == 2


@pytest.mark.parametrize(
    "load", [lambda: zoo.trap("long-queue"), *(lambda n=n: zoo.ordinary(n) for n in ("scrapping", "disk-array"))]
)
def test_a_system_that_ends_down_for_sure_needs_no_paths(load):
    for row in validation.validate(load(), measures="availability", times=[]).rows:
        assert (row["low"], row["high"], row["verdict"], row["paths"]) == (0, 0, "agree", 0)


def test_an_end_beyond_the_search_is_no_false_alarm(tmp_path):
    model = edited(tmp_path, "long-queue", ("120", "9000"), ("0.8", "0.9"))
    result = validation.validate(model, measures="availability", times=[], engine="compiled", paths=2000)
    assert (result.rows[0]["verdict"], result.rows[0]["reason"]) == ("unresolved", NOT_SEARCHED)
    assert any("Not all states were searched" in notice for notice in result.notices)


def test_a_far_state_that_is_left_very_slowly_is_allowed_for(tmp_path):
    reset = 'activities.reset = { while = "n == 120", rate = 1e-14, then = "n = 0" }\nactivities.serve'
    model = edited(tmp_path, "long-queue", ("activities.serve", reset))
    (row,) = validation.validate(model, measures="availability", times=[], engine="compiled", paths=1000).rows
    assert 0.01 < row["exact"] < 0.99
    assert (row["low"] is None and row["reason"]) or row["low"] <= row["exact"] <= row["high"]


def test_engines_are_not_said_to_agree_if_one_has_no_interval():
    model = chain([("a", "b", 1), ("b", "a", 1)], down=["b"])
    result = validation.validate(model, measures="availability", times=[], paths=2000)
    simpy, compiled = result.rows
    rows = [simpy | {"low": None, "high": None, "verdict": "unresolved"}, compiled | {"verdict": "disagree"}]
    assert diagnose(model, rows, result.audited)[-1].startswith("Only one engine has an interval")


def test_a_rare_second_class_is_weighed_by_its_chance():
    model = zoo.trap("bad-lot")
    row = validation.validate(model, measures="availability", times=[]).rows[-1]
    assert (row["verdict"], row["exact"]) == ("agree", pytest.approx(0.998916, abs=1e-6))
    values = {row: value for row, value in exact_rows(model, "availability").items() if row.t == INF}
    misses = count_misses(model, values, range(60), paths=3000)
    assert misses.bounded.all()
    assert misses.missed.sum() <= most_misses(60, 0.05)


def test_a_row_that_plain_paths_settle_is_not_split():
    result = validation.validate(zoo.trap("standby"))
    assert by_row(result)["reliability", 1] == pytest.approx(0.995752, abs=1e-6)
    assert (by_row(result, "verdict")["reliability", 1], by_row(result, "method")["reliability", 1]) == (
        "agree",
        "Clopper-Pearson",
    )


def test_a_row_out_of_reach_gets_its_reason_and_little_effort():
    row = validation.validate(zoo.trap("futile-cycle"), measures="unreliability").rows[-1]
    assert row["low"] <= 1.73815e-7 <= row["high"]
    assert row["verdict"] == "agree" or "and splitting" in row["reason"]
    assert row["paths"] < 100_000


@pytest.mark.parametrize(
    "life", ['"lognormal", mu = 7, sigma = 2', '"weibull", shape = 0.6, scale = 1000'], ids=["lognormal", "weibull"]
)
def test_a_tail_that_a_fixed_age_cuts_off_widens_no_interval(tmp_path, life):
    model = edited(tmp_path, "age-replacement", ('"weibull", shape = 2.5, scale = 1000', life))
    rows = select(model, ["availability", "rate.failure", "mttf"], [])
    assert {clock.cutoff for clock in survey(model, rows).general_clocks} == {400}
    # A life of at most 400 has a standard deviation below 200.
    found = simrel.simulate(model, measures="mttf", times=[], paths=10_000).rows[0]
    assert (found["high"] - found["low"]) / 2 < 1.1 * 1.96 * 200 / 100
    found = simrel.simulate(model, measures="availability", times=[], paths=10_000).rows[0]
    assert (found["high"] - found["low"]) / 2 < 0.05 * (1 - found["estimate"])


def test_a_tail_that_nothing_cuts_off_is_allowed_for(tmp_path):
    model = edited(tmp_path, "age-replacement", ("shape = 2.5", "shape = 0.6"), ('"state = planned"', '"pass"'))
    assert [clock.cutoff for clock in survey(model, select(model, "mttf", [])).life_clocks] == [INF]


def test_a_mistake_that_only_the_search_meets_stops_no_simulation():
    model = simrel.build(
        kind="rules",
        up="works",
        variables={"works": {"max": 1, "start": 1}, "failures": {"max": 500}},
        activities={
            "fail": {"while": "works", "rate": 0.01, "then": "works = 0; failures += 1"},
            "mend": {"while": "not works", "rate": 1, "then": "works = 1"},
        },
    )
    (row,) = simrel.simulate(model, times=[100], measures="count.fail", paths=2000, confidence=0.9999).rows
    assert 0.8 < row["low"] < 0.9902 < row["high"] < 1.2


@both_engines
def test_the_far_end_of_a_queue_with_a_general_time_costs_no_bounds(engine):
    service = {"distribution": "gamma", "shape": 2, "scale": 0.5}
    model = simrel.build(
        kind="rules",
        up="n == 0",
        variables={"n": {"max": 200}},
        activities={
            "come": {"while": "n < 200", "rate": 0.3, "then": "n += 1"},
            "serve": {"while": "n > 0", "time": service, "then": "n -= 1"},
        },
    )
    assert_covers(model, engine, {("availability", INF): 0.7}, times=[], paths=10_000)
