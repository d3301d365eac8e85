"""Models unlike the examples: rare events, near periods, old survivors, fixed clocks, heavy tails and other units."""

import math

import numpy as np
import pytest
from scipy import stats

import analytic
import simrel
import validation
from simrel.estimators.independent_runs import NOT_SETTLED
from simrel.model.distributions import General
from simrel.sampling.tails import longest_draw
from tests.support import closed_forms, zoo
from tests.support.calibration import count_misses, most_misses
from tests.support.models import by_row, chain, simple_vacation

INF = math.inf
both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def long_run(model, measure, seeds, *, engine="compiled", paths=2000):
    """The row of each seed, with an interval that may miss once in a million."""
    options = {"engine": engine, "paths": paths, "times": [], "measures": measure, "confidence": 1 - 1e-6, "workers": 1}
    return [simrel.simulate(model, seed=seed, **options).rows[0] for seed in range(seeds)]


@both_engines
def test_a_rare_event_that_is_no_failure_is_covered(engine):
    for row in long_run(zoo.load("rare-event"), "rate.spurious_trip", 5, engine=engine):
        assert row["low"] <= 0.0099889 <= row["high"]


def test_a_rare_up_state_is_allowed_for():
    sidings = [move for k in range(60) for move in [("ok", k, 1e-9), (k, "ok", 1), (k, "down", 1e-3)]]
    model = chain([("ok", "busy", 1), ("busy", "ok", 1), ("down", "ok", 1), *sidings], down=["down"])
    rows = validation.validate(model, engine="compiled", paths=20_000, times=[]).rows
    assert len(rows) > 60
    assert all(row["low"] <= row["exact"] <= row["high"] for row in rows)


@both_engines
@pytest.mark.parametrize(("measure", "value"), [("mttf", 3.00001), ("availability", 3.00001 / 4.00001)])
def test_a_slip_that_was_never_seen_widens_both_arms(measure, value, engine):
    for row in long_run(zoo.load("nearly-periodic"), measure, 3, engine=engine):
        assert 0.98 * value < row["low"] < value < row["high"] < 1.02 * value


def test_a_rare_restart_of_a_life_with_little_spread_is_allowed_for():
    steps = [(k, k + 1, 1) for k in range(200)] + [(200, "down", 0.9), (200, 0, 0.001), ("down", 0, 1)]
    model = chain(steps, down=["down"], time="discrete")
    exact = analytic.solve(model, measures="mttf", times=[]).rows[0]["exact"]
    assert all(row["low"] < exact < row["high"] for row in long_run(model, "mttf", 10, paths=300))


def test_a_rare_restart_within_a_cycle_with_little_spread_is_allowed_for():
    """Every probe misses a part of the up time, so none lies above the estimate."""
    ring = [(k, k + 1, 1) for k in range(199) if k != 99] + [(99, 100, 0.999), (99, 1, 0.001), (199, 0, 0.9)]
    model = chain(ring, down=range(100, 200), time="discrete")
    exact = analytic.solve(model, measures="availability", times=[]).rows[0]["exact"]
    assert all(row["low"] < exact < row["high"] for row in long_run(model, "availability", 6, paths=300))


def test_a_total_that_never_varied_allows_for_a_whole_path():
    """After whole periods, every probe has earned the same too."""
    rewards = {"net": {"states": {"a": 1000}, "events": {"failure": -0.001}}}
    model = chain([("a", "b", 1 - 1e-5), ("b", "a", 1)], down=["b"], time="discrete", rewards=rewards, times=[4])
    (row,) = validation.validate(model, engine="compiled", paths=300, measures="reward.net").rows
    assert row["estimate"] < row["exact"] < row["high"]


def test_an_unseen_event_that_comes_in_bursts_is_allowed_for():
    model = chain([("ok", "storm", 1e-6), ("storm", "storm", 1000, "alarm"), ("storm", "ok", 1)], times=[1])
    (row,) = validation.validate(model, engine="compiled", paths=50, measures="count.alarm").rows
    assert row["estimate"] == 0
    assert row["high"] > 0.1 * 370  # 50 paths can miss a storm of chance 0.1, which brings 370 alarms on average


def test_runs_average_over_whole_periods_of_a_fixed_vacation():
    model = simple_vacation(
        unit={"distribution": "exponential", "mean": 1e12},
        shocks={"distribution": "deterministic", "value": 7, "fatal": 1},
        vacation={"distribution": "deterministic", "value": 3.3},
    )
    (row,) = long_run(model, "rate.return", 1)
    assert row["estimate"] == pytest.approx(1 / 3.3, rel=1e-9)


@both_engines
def test_survivors_that_no_path_reached_leave_no_bounds(engine):
    (row,) = long_run(zoo.load("infant-mortality"), "mttf", 1, engine=engine)
    assert row["estimate"] < 0.2  # the true mean is 0.706317
    assert (row["low"], "survivors" in row["reason"]) == (None, True)


@both_engines
def test_survivors_too_rare_to_matter_cost_no_bounds(engine):
    model = zoo.load("infant-mortality").with_parameters({"a": 40})
    exact = analytic.solve(model, measures="mttf", times=[]).rows[0]["exact"]
    (row,) = long_run(model, "mttf", 1, engine=engine)
    assert 0.7 * exact < row["low"] < exact < row["high"] < 1.3 * exact


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("fixed-clocks", {}), ("lognormal-repair", {"sigma": 3}), ("lognormal-repair", {"sigma": 4})],
)
def test_general_times_are_covered(name, parameters):
    model, seeds = zoo.load(name).with_parameters(parameters), 40
    values = closed_forms.true_values(name, model)
    misses = count_misses(model, values, range(seeds), paths=2000)
    assert misses.bounded.mean() > 0.9
    assert misses.missed.sum(axis=0).max() <= most_misses(seeds, 0.05, among=len(values))


def test_a_tail_that_outweighs_the_whole_sample_leaves_no_bounds():
    model = simple_vacation(repair={"distribution": "lognormal", "mu": 5 - 32, "sigma": 8})
    (row,) = long_run(model, "availability", 1)
    assert (row["low"], row["reason"]) == (None, "the tail of the [repair] time is too heavy for this sample")


def test_a_life_that_only_heavy_tailed_shocks_can_end():
    model = simple_vacation(
        unit={"start": [1], "matrix": [[0]]},
        levels=[{"name": "all", "phases": 1, "leave_again": 0}],
        shocks={"distribution": "lognormal", "mu": 0, "sigma": 4, "fatal": 1},
    )
    rows, mean = long_run(model, "mttf", 20, paths=300), model.shocks.gap.spanning_mean / 2
    assert all("too heavy" in row["reason"] or row["low"] < mean < row["high"] for row in rows)
    assert any(row["estimate"] < mean / 2 for row in rows)


def test_one_cycle_that_fills_the_sample_leaves_no_bounds():
    """The second class keeps splitting away."""
    model = chain([("s", "a", 1), ("s", "z", 1), ("a", "b", 1), ("b", "a", 1), ("b", "c", 2e-3), ("c", "a", 1e-6)])
    rows = long_run(model, "occupancy.c", 8, paths=1000)
    assert {row["low"] for row in rows} == {None}
    assert any("a few cycles" in row["reason"] for row in rows)


def test_runs_that_still_drift_leave_no_bounds():
    """Once the repairperson has waited for a shock, every later return meets one, and nothing is ever down again."""
    model = simple_vacation(
        unit={"distribution": "exponential", "mean": 1e9},
        levels=[{"name": "all", "phases": 1, "leave_again": 0.998}],
        shocks={"distribution": "deterministic", "value": 7, "fatal": 1},
        vacation={"distribution": "deterministic", "value": 1},
    )
    (row,) = long_run(model, "availability", 1, paths=100_000)
    assert (row["low"], row["reason"]) == (None, NOT_SETTLED)


@pytest.mark.parametrize(
    ("time", "peer"),
    [
        (General("lognormal", (0.3, 1.2)), stats.lognorm(1.2, scale=math.exp(0.3))),
        (General("weibull", (0.6, 2.0)), stats.weibull_min(0.6, scale=2)),
        (General("gamma", (0.5, 3.0)), stats.gamma(0.5, scale=3)),
    ],
)
def test_the_longest_draw_is_the_mean_of_the_tail(time, peer):
    assert longest_draw(time, 1000) == pytest.approx(1000 * peer.expect(lb=peer.isf(1e-3)), rel=1e-5)
    assert longest_draw(time, 1, in_progress=True) == pytest.approx(peer.moment(2) / peer.mean())


@pytest.mark.parametrize("unit", zoo.UNITS)
def test_a_constant_row_is_no_evidence(unit):
    model = zoo.load("very-reliable", unit)
    other = model.with_parameters({"lam": 1e-7})
    result = validation.validate(model, against=other, measures="rate.*failure", times=[], engine="compiled", paths=500)
    assert by_row(result, "verdict") == {
        ("rate.repairable_failure", INF): "unresolved",
        ("rate.non_repairable_failure", INF): "agree",
    }
    assert all(row["low"] is not None for row in result.rows)
    assert (result.verdict, "no evidence" in result.summary) == ("unresolved", True)


@pytest.mark.parametrize(("name", "verdict"), [("no-moves", "unresolved"), ("always-up", "agree")])
def test_the_verdict_needs_a_row_that_chance_had_a_say_in(name, verdict):
    result = validation.validate(zoo.load(name), engine="compiled", paths=50_000)
    assert (result.verdict, by_row(result, "verdict")["mttf", INF]) == (verdict, "agree")


@pytest.mark.parametrize("unit", zoo.UNITS)
def test_never_seeing_a_tiny_value_confirms_nothing_in_any_unit(unit):
    model = zoo.load("twelve-nines", unit)
    result = validation.validate(model, engine="compiled", paths=500, measures=["*availability", "downtime", "count.*"])
    unseen = [row for row in result.rows if row["t"] < INF]
    assert {row["verdict"] for row in unseen} == {"unresolved"}
    assert all(row["low"] <= row["exact"] <= row["high"] for row in unseen)


@pytest.mark.parametrize(
    "name", ["rare-event", "rare-cost", "worn-pump", "two-fates", "always-down", "lognormal-repair", "infant-mortality"]
)
def test_the_unit_of_time_changes_no_verdict_and_no_width(name):
    def outcome(unit):
        rows = validation.validate(zoo.load(name, unit), engine="compiled", paths=3000, tolerance=0.2).rows
        sized = [row for row in rows if row["low"] is not None and 0 < abs(row["exact"]) < INF]
        return [row["verdict"] for row in rows], [(row["high"] - row["low"]) / abs(row["exact"]) for row in sized]

    verdicts, widths = outcome(1)
    assert "agree" in verdicts
    assert len(widths) > len(verdicts) / 4
    for unit in zoo.UNITS[1:]:
        scaled_verdicts, scaled_widths = outcome(unit)
        assert scaled_verdicts == verdicts
        np.testing.assert_allclose(scaled_widths, widths, rtol=1e-3, atol=1e-12)


def test_a_row_that_states_its_stay_and_falls_short_gets_a_notice():
    model = zoo.load("short-row")
    for result in (analytic.solve(model), simrel.trace(model), simrel.simulate(model, paths=10)):
        assert "out of 'ok' add up to 0.91" in result.notices[0]
    assert analytic.solve(model, times=[], measures="mttf").rows[0]["exact"] == pytest.approx(100)
    counted_loop = chain([("a", "a", 0.3, "sale"), ("a", "b", 0.1), ("b", "a", 1)], time="discrete")
    assert not analytic.solve(counted_loop).notices
