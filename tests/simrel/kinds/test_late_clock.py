"""What clocks do must not depend on how late it is, or on the unit of time."""

import math

import numpy as np
import pytest

import simrel
from simrel.estimators.rare.race import Field, Race
from simrel.kinds.rules.compiled.simulator import CompiledRules
from simrel.kinds.rules.processes.simulator import RulesProcesses
from simrel.kinds.rules.request import DOWN_CELL, Request, clock_kinds

rules_engines = pytest.mark.parametrize("engine", [RulesProcesses, CompiledRules])
WEIBULL = {"distribution": "weibull", "shape": 4, "scale": 3}
TOO_SLOW = math.exp(-((4 / 3) ** 4))  # the chance that it takes longer than 4


def fixed(length):
    return {"distribution": "deterministic", "value": length}


def run(engine, model, times=(np.inf,), count=1, **request):
    paths = engine(model, Request(np.array(times, float), **request)).run(np.random.default_rng(0), count, 10**10)
    assert not paths.cut
    return paths


def counts(model, paths, event):
    """By time and path."""
    return paths.totals[2 + model.events.index(event)]


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4.5 * values.std() / math.sqrt(values.size)


def outages(rate, repair=WEIBULL, battery=4):
    """The system fails if the repair does not beat the battery."""
    activities = {
        "outage": {"while": "s == 0", "rate": rate, "then": "s = 1"},
        "repair": {"while": "s > 0", "time": repair, "then": "s = 0"},
        "battery": {"while": "s == 1", "time": fixed(battery), "then": "s = 2"},
    }
    return simrel.build(kind="rules", up="s < 2", variables={"s": {"max": 2}}, activities=activities)


def periods(first, second):
    """It is down for ever once the two have ended in one move."""
    return simrel.build(
        kind="rules",
        up="x < 3",
        variables={"x": {"max": 3}},
        activities={
            "first": {"while": "x < 3", "time": fixed(first), "then": "x += 1"},
            "second": {"while": "x < 3", "time": fixed(second), "then": "x += 2"},
        },
        reactions={"forget": {"when": "x == 1 or x == 2", "then": "x = 0"}},
    )


@rules_engines
@pytest.mark.parametrize("rate", [1e-8, 1e-20])
def test_a_random_time_races_a_fixed_one_alike_at_any_time(engine, rate):
    model = outages(rate)
    assert_mean(counts(model, run(engine, model, [100 / rate], 100), "failure"), 100 * TOO_SLOW)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_mean_of_a_long_life(engine):
    (row,) = simrel.simulate(outages(1e-8), engine=engine, measures=["mttf"], times=[], paths=2000).rows
    assert row["low"] < 1e8 / TOO_SLOW < row["high"] < 1.3 * row["low"]


@rules_engines
def test_a_random_time_never_ties(engine):
    model = outages(1, {"distribution": "uniform", "low": 4 + 1e-12, "high": 4 + 2e-12})
    paths = run(engine, model, [100], 5)
    assert (counts(model, paths, "failure") >= counts(model, paths, "repair")).all()


@rules_engines
@pytest.mark.parametrize(("repair", "downtime"), [(0.1 + 0.2, 0), (0.3001, 1e-4)])
def test_late_fixed_times_tie_only_if_they_are_equal(engine, repair, downtime):
    model = outages(1e-13, fixed(repair), 0.3)
    paths = run(engine, model, [1e15])
    repairs = counts(model, paths, "repair").item()
    assert repairs > 50
    assert counts(model, paths, "failure").item() == (repairs if downtime else 0)
    assert paths.totals[DOWN_CELL].item() == pytest.approx(repairs * downtime)


@rules_engines
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("first", "second", "meeting"), [(0.1, 0.3, 0.3), (0.7, 300, 2100), (1.001, 1, 1001)])
def test_periods_coincide_after_many_rounds(engine, unit, first, second, meeting):
    paths = run(engine, periods(first * unit, second * unit), [2 * meeting * unit])
    assert paths.lives[0, 0] == pytest.approx(meeting * unit)


def test_periods_coincide_after_a_million_rounds():
    assert run(CompiledRules, periods(0.1, 1e5), [2e5]).lives[0, 0] == pytest.approx(1e5)


@pytest.mark.parametrize("now", [0, 1e15])
@pytest.mark.parametrize(("repair", "due"), [(0.1 + 0.2, [False, True, True]), (0.3001, [False, False, True])])
def test_splitting_ties_the_same_times(now, repair, due):
    race = Race(clock_kinds(outages(1, fixed(repair), 0.3)), discrete=False)
    field = Field(np.array([[0.0, 1, 1]]), -np.array([[repair, 0.3]]), np.array([now]), np.array([np.inf]))
    with np.errstate(all="ignore"):
        assert race.run(np.random.default_rng(0), field).due.tolist() == [due]
