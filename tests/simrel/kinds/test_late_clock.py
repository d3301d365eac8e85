"""What clocks do must not depend on how late it is, or on the unit of time."""

import math

import numpy as np
import pytest

import analytic
import simrel
from simrel.estimators.rare.race import Field, Race
from simrel.kinds.rules.compiled.simulator import CompiledRules
from simrel.kinds.rules.processes.simulator import RulesProcesses
from simrel.kinds.rules.request import DOWN_CELL, Request, clock_kinds
from simrel.kinds.vacation import request as vacation
from simrel.kinds.vacation.compiled.simulator import CompiledVacation
from simrel.kinds.vacation.model import EVENTS
from simrel.kinds.vacation.processes.simulator import VacationProcesses
from tests.support.models import simple_vacation

vacation_engines = pytest.mark.parametrize("engine", [VacationProcesses, CompiledVacation])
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


@rules_engines
def test_the_mean_of_a_long_life(engine):
    assert_mean(run(engine, outages(1e-9), count=500, until_down=True).lives[0], 1e9 / TOO_SLOW)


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


def inspections(then):
    """An inspection every 1e6 takes the system down, until this time has passed."""
    activities = {
        "inspection": {"time": fixed(1e6), "then": "x = 1"},
        "restart_up": {"while": "x", "time": then, "then": "x = 0"},
    }
    return simrel.build(kind="rules", up="x == 0", variables={"x": {"max": 1}}, activities=activities)


@rules_engines
@pytest.mark.parametrize("then", [fixed(0.01), {"distribution": "uniform", "low": 0.01, "high": 0.02}])
def test_a_late_result_includes_nothing_that_comes_after_it(engine, then):
    model = inspections(then)
    paths = run(engine, model, [1e10 - 0.5, 1e10, 1e10 + 0.5])
    assert counts(model, paths, "inspection").ravel().tolist() == [9999, 10_000, 10_000]
    assert counts(model, paths, "restart_up").ravel().tolist() == [9999, 9999, 10_000]


@pytest.mark.parametrize(("engine", "time"), [(RulesProcesses, 3000), (CompiledRules, 3e6)])
def test_the_last_of_many_rounds_has_ended_at_its_time(engine, time):
    model = simrel.build(kind="rules", up="True", activities={"tick": {"time": fixed(0.1)}})
    paths = run(engine, model, [time - 1e-4, time])
    assert counts(model, paths, "tick").ravel().tolist() == [10 * time - 1, 10 * time]


@rules_engines
def test_a_life_that_has_ended_by_a_time_is_not_longer(engine):
    assert run(engine, periods(0.1 + 0.2, 0.1 + 0.2), [0.3, 1]).lives.ravel().tolist() == [0.3, 0.3]


@pytest.mark.parametrize(("until", "wait", "ends"), [(1e10, 0.5, False), (1e10, 1e-6, True), (0.3, 1e-16, True)])
def test_splitting_includes_only_what_is_late_by_rounding(until, wait, ends):
    race = Race(clock_kinds(outages(1)), discrete=False)
    field = Field(np.array([[0.0, 0, 1]]), np.array([[0, -0.25 - wait]]), np.array([until - 0.25]), np.array([until]))
    with np.errstate(all="ignore"):
        assert race.run(np.random.default_rng(0), field).due.any() == ends


def test_a_calendar_keeps_late_dates_apart():
    activities = {
        "wait": {"while": "s == 0", "time": fixed(1e10), "then": "s = 1"},
        "repair": {"while": "s == 1 or s == 2", "time": fixed(4.05), "then": "s = 3"},
        "battery": {"while": "s == 1", "time": fixed(4), "then": "s = 2"},
    }
    model = simrel.build(kind="rules", up="s != 2", variables={"s": {"max": 3}}, activities=activities)
    rows = analytic.solve(model, times=[1e10 - 0.5, 1e10 + 3.9, 1e10 + 5], measures=["count.failure"]).rows
    assert [(row["exact"], row["approximate"]) for row in rows[:3]] == [(0, False), (0, False), (1, False)]


def run_vacations(engine, model, times, count=1):
    """The time in each cell, and the count of each event, by time and path."""
    paths = engine(model, vacation.Request(np.array(times, float))).run(np.random.default_rng(0), count, 10**10)
    cells = vacation.layout_of(model).cells
    return paths.totals[:cells], dict(zip(EVENTS, paths.totals[cells:], strict=False))


NEVER_WEARS = {"distribution": "exponential", "rate": 1e-25}
STAYS = [{"name": "all", "phases": 1, "leave_again": 0}]


@pytest.mark.parametrize(
    ("engine", "length", "rounds"),
    [
        (VacationProcesses, 0.1, 3e4),
        (VacationProcesses, 1e6, 1e4),
        (CompiledVacation, 0.1, 3e7),
        (CompiledVacation, 1e6, 1e4),
    ],
)
def test_the_last_of_many_vacations_has_ended_at_its_time(engine, length, rounds):
    model, time = simple_vacation(unit=NEVER_WEARS, vacation=fixed(length)), round(length * rounds)
    _, events = run_vacations(engine, model, [time - 5e-7 * length, time])
    assert events["return"].ravel().tolist() == [rounds - 1, rounds]


@vacation_engines
def test_a_late_repair_is_not_stretched(engine):
    unit = {"distribution": "exponential", "mean": 1e9}
    model = simple_vacation(unit=unit, levels=STAYS, vacation=fixed(1), repair=fixed(1))
    spent, events = run_vacations(engine, model, [1e11])
    assert spent[-2].item() == pytest.approx(events["repair"].item(), rel=1e-6)


@vacation_engines
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_shock_comes_before_the_end_of_a_repair_that_ties_with_it(engine, unit):
    """So the third shock of a repair is harmless, and the fourth fails the unit again."""
    shocks = fixed(0.1 * unit) | {"effect": {"matrix": [[0]], "repairable": [1]}}
    tables = {"vacation": fixed(1e-3 * unit), "repair": fixed(0.3 * unit), "shocks": shocks}
    _, events = run_vacations(engine, simple_vacation(unit=NEVER_WEARS, levels=STAYS, **tables), [400 * unit], 2)
    assert events["repairable_failure"].ravel().tolist() == [1000, 1000]
