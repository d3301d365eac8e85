"""The long run of rules models, which is planned from short walks. Each value here is worked out by hand."""

import math

import pytest

import simrel
from simrel.model.measures import LONG_RUN
from tests.support.agreement import assert_covers, both_engines
from tests.support.models import by_row


def _weibull(mean, shape):
    return {"distribution": "weibull", "shape": shape, "scale": mean / math.gamma(1 + 1 / shape)}


def _lognormal(mean, sigma):
    return {"distribution": "lognormal", "mu": math.log(mean) - sigma**2 / 2, "sigma": sigma}


def _unit(life, repair, **keys):
    return simrel.build(
        kind="rules",
        up="works",
        variables={"works": {"max": 1, "start": 1}},
        activities={
            "life": {"while": "works", "then": "works = 0"} | life,
            "repair": {"while": "not works", "then": "works = 1"} | repair,
        },
        **keys,
    )


def pump_line(pumps, **times):
    return simrel.build(
        kind="rules",
        times=[50],
        up=" and ".join(f"broken[{k}] + broken[{k + 1}] + broken[{k + 2}] < 3" for k in range(1, pumps - 1)),
        variables={"broken": {"max": 1, "copies": pumps}},
        activities={
            "life": {"copies": pumps, "while": "not broken[i]", "then": "broken[i] = 1", "time": times["life"]},
            "repair": {"copies": pumps, "while": "broken[i]", "then": "broken[i] = 0", "time": times["repair"]},
        },
        rewards={"broken": {"rate": "sum(broken)"}},
    )


def no_three_in_a_row(pumps, broken):
    """The chance of it, for independent pumps, by the length of the run of broken ones at the end of the line."""
    runs = [1.0, 0.0, 0.0]
    for _ in range(pumps):
        runs = [sum(runs) * (1 - broken), runs[0] * broken, runs[1] * broken]
    return sum(runs)


@pytest.mark.parametrize(("engine", "runs"), [pytest.param("simpy", 20, marks=pytest.mark.study), ("compiled", 400)])
def test_a_line_of_twenty_pumps_is_simulated_without_listing_its_states(engine, runs):
    model = pump_line(20, life=_weibull(40, 2), repair=_lognormal(10, 0.5))
    expected = {("availability", LONG_RUN): no_three_in_a_row(20, 0.2), ("mean.broken", LONG_RUN): 4}
    result = assert_covers(model, engine, expected, paths=runs, times=[])
    assert any("starting afresh" in notice for notice in result.notices)
    assert "life[" in " ".join(row["sentence"] for row in simrel.trace(model, until=100).rows)


@both_engines
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_general_times_regenerate_where_they_begin(engine, unit):
    model = _unit({"time": _weibull(9 * unit, 3)}, {"time": _lognormal(unit, 0.8)})
    expected = {("availability", LONG_RUN): 0.9, ("rate.failure", LONG_RUN): 0.1 / unit, ("mttf", LONG_RUN): 9 * unit}
    result = assert_covers(model, engine, expected, times=[])
    assert not any("starting afresh" in notice for notice in result.notices)


def test_two_ways_to_end_up_are_weighted_by_their_chances():
    model = simrel.build(
        kind="rules",
        up="works",
        setup="poor = chance(0.3)",
        variables={"works": {"max": 1, "start": 1}, "poor": {"max": 1}},
        activities={
            "life": {"while": "works", "rate": "1 if poor else 1 / 9", "then": "works = 0"},
            "repair": {"while": "not works", "rate": 1, "then": "works = 1"},
        },
    )
    assert_covers(model, "compiled", {("availability", LONG_RUN): 0.3 * 0.5 + 0.7 * 0.9}, times=[], paths=9000)


@both_engines
def test_a_rare_way_to_stop_for_ever_decides_the_long_run(engine):
    """Its true availability is 0, and no sample would show that."""
    model = simrel.build(
        kind="rules",
        up="unit == working",
        variables={"unit": {"values": ["working", "failed", "lost"]}},
        activities={
            "life": {"while": "unit == working", "rate": 0.1, "then": "unit = lost if chance(1e-9) else failed"},
            "repair": {"while": "unit == failed", "rate": 1, "then": "unit = working"},
        },
    )
    result = simrel.simulate(model, engine=engine, paths=200, times=[], measures=["availability"])
    assert by_row(result, "high")["availability", LONG_RUN] == 0


@both_engines
def test_a_system_that_can_rest_while_up_has_no_finite_mean_life(engine):
    model = simrel.build(
        kind="rules",
        up="unit != failed",
        variables={"unit": {"values": ["new", "sound", "failed"]}},
        activities={"burn_in": {"while": "unit == new", "rate": 1, "then": "unit = sound if chance(0.5) else failed"}},
    )
    result = simrel.simulate(model, engine=engine, paths=100, times=[], measures=["mttf"])
    assert by_row(result, "estimate")["mttf", LONG_RUN] == math.inf
