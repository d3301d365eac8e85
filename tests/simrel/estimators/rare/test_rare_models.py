"""Rare events as a user meets them: nothing is switched on by hand."""

import math
from dataclasses import replace

import pytest

import analytic
import simrel
import validation
from simrel.estimators.rare.trees import Forest
from tests.support import rare, zoo
from tests.support.agreement import on_both_engines
from tests.support.models import birth_death, by_row, chain
from validation.verdicts.rows import BEYOND_SPLITTING

EFFORT = {"compiled": 4000, "simpy": 1000}
INF = math.inf
ROWS = {
    "two-of-three-channels": [("unavailability", INF), ("unreliability", 20000), ("mttf", INF)],
    "very-reliable": [("rate.repairable_failure", INF), ("unavailability", INF)],
    "two-modes": [("unavailability", INF)],
    "three-in-parallel": [("unreliability", 100), ("mttf", INF)],
    "daily-steps": [("unreliability", 50), ("rate.failure", INF)],
    "sturdy-unit": [("unavailability", INF), ("rate.non_repairable_failure", INF)],
    "battery": [("unavailability", INF), ("mttf", INF)],
    "lognormal-repairs": [("rate.failure", INF)],
    "switchover": [("unavailability", INF)],
    "aging-pair": [("unreliability", 10), ("unreliability", 100)],
    "wearing-pair": [("unreliability", 100)],
    "common-cause": [("unavailability", INF)],
    "narrow-overlap": [("rate.failure", INF)],
    "two-calendars": [("unavailability", INF), ("mttf", INF)],
    "slow-recovery": [("rate.failure", INF)],
    "many-units": [("unavailability", INF)],
    "buffer": [("rate.failure", INF)],
}
FOR_COMPILED = ["many-units", "buffer", "slow-recovery"]  # SimPy's default effort does not pay for their trees
IN_BOTH = ["two-of-three-channels", "very-reliable", "two-modes", "three-in-parallel", "daily-steps"]


def assert_found(name, engine, unit=1):
    model = rare.load(name, unit)
    true = {(row.measure.name, row.t): value for row, value in rare.true_values(name, model).items()}
    wanted = [(measure, t / unit) for measure, t in ROWS[name]]
    measures, times = [measure for measure, _ in wanted], sorted({t for _, t in wanted} - {INF})
    options = {"engine": engine, "paths": EFFORT[engine], "confidence": 0.9999, "workers": 1}
    result = simrel.simulate(model, measures=measures, times=times, **options)
    found = {(row["measure"], row["t"]): row for row in result.rows}
    for key in wanted:
        assert "splitting with forcing" in found[key]["method"], key
        assert found[key]["low"] <= true[key] <= found[key]["high"], key
        assert found[key]["high"] < 2 * true[key], "too wide to mean anything"
    assert any("rare events" in notice for notice in result.notices)


def test_every_rare_model_is_tried():
    assert set(ROWS) == set(rare.NAMES)


@on_both_engines("name", quick=IN_BOTH, further=[name for name in ROWS if name not in IN_BOTH + FOR_COMPILED])
def test_rare_rows_are_found_unasked(name, engine):
    assert_found(name, engine)


@pytest.mark.parametrize("name", FOR_COMPILED)
def test_so_are_those_of_long_ways_to_failure(name):
    assert_found(name, "compiled")


@pytest.mark.parametrize(("name", "unit"), [("three-in-parallel", 1e-4), ("battery", 1e4), ("sturdy-unit", 1e4)])
def test_and_in_another_unit_of_time(name, unit):
    assert_found(name, "compiled", unit)


def test_a_probability_near_1_is_confirmed_by_its_small_side():
    result = validation.validate(
        rare.load("three-in-parallel"), measures=["availability", "reliability"], engine="compiled", paths=30_000
    )
    verdicts = {(row["measure"], row["t"]): row["verdict"] for row in result.rows}
    assert verdicts["availability", INF] == verdicts["reliability", 100] == "agree"
    assert result.verdict == "agree"


@pytest.mark.parametrize(
    ("measure", "factor", "verdict"),
    [
        ("rate.failure", 1, "agree"),
        ("rate.failure", 0.9, "disagree"),
        ("rate.failure", 1.1, "unresolved"),
        ("availability", 0.9, "disagree"),
        ("availability", 1.1, "unresolved"),
        ("mttf", 0.9, "disagree"),
        ("mttf", 1.1, "unresolved"),
    ],
)
def test_trees_contradict_only_a_value_with_too_few_failures(measure, factor, verdict):
    """They can miss a way to fail, and cannot invent one."""
    model, other = birth_death(4, 1e-3), birth_death(4, factor ** (1 / 3) * 1e-3)
    (row,) = validation.validate(model, against=other, measures=measure, times=[], engine="compiled", paths=50_000).rows
    assert (row["verdict"], row["low"] <= row["exact"] <= row["high"]) == (verdict, factor == 1)
    assert row["reason"] == (BEYOND_SPLITTING if verdict == "unresolved" else "")
    soft = "upper" if measure.startswith("rate") else "lower"
    assert row["guarantee"] == f"asymptotic; the {soft} bound rests on the ways to fail that were found"


def test_plain_paths_still_contradict_a_value_far_above_the_trees():
    model = zoo.load("very-reliable")
    options = {"measures": "rate.repairable_failure", "times": [], "engine": "compiled", "paths": 20_000}
    (row,) = validation.validate(model, against=model.with_parameters({"lam": 0.1}), **options).rows
    assert ("splitting" in row["method"], row["verdict"]) == (True, "disagree")


@pytest.mark.parametrize(("factor", "verdict"), [(2, "unresolved"), (0.5, "differs")])
def test_trees_refute_only_a_claim_of_too_few_failures(tmp_path, factor, verdict):
    """Two Weibull lives at once leave the exact side only an approximation, so the simulation decides."""
    model, claims = rare.load("wearing-pair"), tmp_path / "claims.csv"
    true = next(v for row, v in rare.true_values("wearing-pair", model).items() if row.measure.name == "unreliability")
    claims.write_text(f"measure,t,value,tolerance\nunreliability,100,{factor * true:.3e},{true / 100:.1e}\n")
    (row,) = validation.check(model, claims, paths=20_000).rows
    assert row["low"] < true < row["high"]
    assert row["verdict"] == verdict


def test_trees_that_plain_paths_contradict_are_dropped(monkeypatch):
    grow = Forest.grow

    def tenfold(forest, *arguments, **options):
        harvest = grow(forest, *arguments, **options)
        return replace(harvest, totals=10 * harvest.totals)

    monkeypatch.setattr(Forest, "grow", tenfold)
    model = chain([("up", "down", 1e-4), ("down", "up", 1)], down=["down"])
    result = simrel.simulate(model, measures="unreliability", times=[1], paths=200_000)
    assert result.rows[0]["low"] < 1e-4 < result.rows[0]["high"] < 2e-4
    assert "they contradict the interval from splitting" in result.notices[-1]


@pytest.mark.parametrize(
    "moves",
    [
        [("a", "b", 1), ("b", "a", 1), ("b", "c", 2e-3), ("c", "a", 1e-6)],
        [("a", "b", 1), ("b", "a", 1), ("b", "c", 1e-15), ("c", "a", 1e-14)],
    ],
    ids=["seldom", "hardly ever"],
)
def test_a_rare_long_stay_is_found_though_it_is_no_failure(moves):
    result = validation.validate(chain(moves), measures="occupancy.*", times=[], engine="compiled", paths=20_000)
    assert result.counts["disagree"] == 0
    assert by_row(result, "verdict")["occupancy.a", INF] == "agree"


def test_a_failure_in_the_very_last_step_counts_as_down():
    """Most of the unavailability at step 5 comes from that step, and adds nothing to the downtime."""
    options = {"measures": "unavailability", "times": [5], "engine": "compiled", "paths": 5000}
    row = validation.validate(simrel.load("cold-standby"), **options).rows[0]
    assert "splitting" in row["method"]
    assert row["exact"] / 2 < row["low"] < row["exact"] < row["high"]


def test_stays_too_short_to_be_caught_at_a_time_are_allowed_for():
    """Half of the unavailability at t = 5 is in glitches that last 1e-5."""
    options = {"measures": "unavailability", "engine": "compiled", "paths": 5000}
    rows = validation.validate(rare.load("two-modes"), **options).rows
    assert len(rows) > 1
    assert all(row["low"] <= row["exact"] <= row["high"] < 1e-3 for row in rows)


def test_weights_that_cannot_be_trusted_leave_the_plain_interval(monkeypatch):
    """Without stages, the steering does not know how much of the grace time is left."""
    monkeypatch.setattr("simrel.estimators.rare.planning._NEEDS_STAGES", math.inf)
    model, options = (
        rare.load("slow-recovery").with_parameters({"sudden": 0}),
        {"measures": "rate.failure", "times": []},
    )
    exact = analytic.solve(model, **options).rows[0]["exact"]
    results = [simrel.simulate(model, paths=20_000, seed=seed, **options) for seed in range(6)]
    assert all(result.rows[0]["low"] <= exact <= result.rows[0]["high"] for result in results)
    assert any("no interval that can be trusted" in " ".join(result.notices) for result in results)


def test_ordinary_rows_keep_their_ordinary_paths():
    result = simrel.simulate(zoo.load("half-up"), paths=1000)
    assert not any("splitting" in row["method"] for row in result.rows)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_trees_give_the_same_digits_on_any_workers(engine):
    options = {"measures": "unreliability", "engine": engine, "paths": 15_000}
    one, two = (simrel.simulate(rare.load("three-in-parallel"), workers=n, **options).rows for n in (1, 2))
    assert one == two
