import math
import re

import pytest
from scipy import stats

import simrel
import validation
from tests.support.models import birth_death, by_row, chain, simple_vacation

INF = math.inf
both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def validate(model, engine, **options):
    return validation.validate(model, engine=engine, confidence=0.9999, workers=1, **{"paths": 2000} | options)


def test_verdicts_follow_from_the_printed_numbers():
    model = simrel.load("vacations-no-pm")
    result = validate(model, "compiled", paths=20_000, absolute=1e-3, against=model.with_parameters({"rate1": 5}))
    fractions = {measure.name for measure in model.measures if measure.is_fraction}
    assert min(result.counts.values()) > 0
    for row in result.rows:
        size = min(row["exact"], 1 - row["exact"]) if row["measure"] in fractions else abs(row["exact"])
        narrow = (row["high"] - row["low"]) / 2 <= max(0.05 * size, 1e-3) or row["exact"] == row["estimate"] == 0
        inside = row["low"] <= row["exact"] <= row["high"]
        assert row["verdict"] == ("disagree" if not inside else "agree" if narrow else "unresolved")
        assert bool(row["reason"]) == (row["verdict"] == "unresolved")
        bounded = row["t"] < INF and not row["measure"].startswith(("count", "profit"))
        assert row["guarantee"] == ("exact" if bounded else "asymptotic")


def test_the_error_rate_is_divided_among_all_rows_of_both_engines():
    model = simrel.load("partial-failure")
    rows = validation.validate(model, paths=100, times=[1, 2, 3], measures="reliability").rows
    for row in rows:
        peer = stats.binomtest(round(100 * row["estimate"]), 100).proportion_ci(1 - 0.01 / 6)
        assert (row["low"], row["high"]) == pytest.approx(tuple(peer))
    assert len(rows) == 6


def test_a_disagreement_is_diagnosed():
    model = simrel.load("partial-failure")
    told = " ".join(validate(model, "both", paths=8000, against=model.with_parameters({"theta": 4})).diagnosis)
    assert re.search(
        "earliest disagreement is at t = 1.*States with the largest differences: failed"
        ".*agree with each other, and both",
        told,
    )


@both_engines
def test_periodic(engine):
    rows = validate(chain([("a", "b", 1), ("b", "a", 1)], down=["b"], time="discrete", times=[3]), engine).rows
    assert {row["verdict"] for row in rows} == {"agree"}
    assert all(row["high"] - row["low"] < 0.2 for row in rows)


@both_engines
def test_several_closed_classes_are_weighed_by_where_paths_land(engine):
    moves = [
        ("s", "a", 1),
        ("s", "x", 1),
        ("s", "trap", 0.5),
        ("a", "b", 1),
        ("b", "a", 4),
        ("x", "y", 3),
        ("y", "x", 1),
    ]
    (row,) = validate(chain(moves, down=["b", "y", "trap"]), engine, measures=["availability"], times=[]).rows
    assert 0.3 < row["low"] < row["exact"] == pytest.approx(0.42)
    assert row["exact"] < row["high"] < 0.55
    assert row["estimate"] == pytest.approx((row["low"] + row["high"]) / 2, abs=0.01)


@both_engines
def test_absorption_ends_and_an_infinite_mttf_is_seen(engine):
    result = validate(
        chain([("a", "b", 1), ("a", "dead", 1), ("b", "c", 1), ("c", "b", 1)], down=["dead"], times=[5]), engine
    )
    assert (by_row(result, "estimate")["mttf", INF], by_row(result, "verdict")["mttf", INF]) == (INF, "agree")
    assert result.counts["disagree"] == 0
    assert all(row["low"] is not None for row in result.rows)


NEVER_CROSSED = {
    "fast groups": [("a", "b", 1), ("b", "a", 1), ("b", "c", 1e-9), ("c", "d", 1), ("d", "c", 1), ("d", "a", 1e-9)],
    "a sticky state": [("a", "b", 1), ("b", "a", 1), ("b", "c", 1e-9), ("c", "a", 1e-9), ("a", "d", 1), ("d", "a", 1)],
    "a slow way to absorption": [("a", "d", 1), ("d", "a", 1), ("a", "c", 1e-9), ("d", "e", 1e-9)],
}


@both_engines
@pytest.mark.parametrize(
    ("case", "method"),
    [("fast groups", ""), ("a sticky state", "splitting"), ("a slow way to absorption", "wherever a path ends up")],
)
def test_a_move_that_no_plain_path_makes_is_found_another_way_or_leaves_no_bounds(case, method, engine):
    (row,) = validate(chain(NEVER_CROSSED[case], down=["d"]), engine, measures="availability", times=[]).rows
    if method:
        assert method in row["method"]
        assert row["low"] <= row["exact"] <= row["high"]
    else:
        assert (row["verdict"], row["low"]) == ("unresolved", None)
        assert re.search("cut off|never sampled", row["reason"])


@both_engines
def test_a_rare_endless_repair_is_no_false_alarm(engine):
    """Plain cycles would give over three times the availability."""
    model = simple_vacation(repair={"start": [1 - 1e-7, 1e-7], "matrix": [[-1, 0], [0, -1e-8]]})
    (row,) = validate(model, engine, measures=["availability"], times=[]).rows
    assert row["low"] < row["exact"] < row["high"] < 0.3


def test_stiff_rates_at_very_short_and_very_long_times():
    result = validate(
        chain([("up", "down", 1e-5), ("down", "up", 1e5)], down=["down"], times=[1e-7, 1e7]),
        "both",
        paths=1000,
        tolerance=0.3,
    )
    assert result.verdict == by_row(result, "verdict")["availability", INF] == "agree"


def test_a_time_too_far_for_simpy_leaves_its_rows_unresolved():
    result = validate(
        chain([("a", "b", 1), ("b", "a", 1)], down=["b"], times=[1, 1e6]), "simpy", paths=None, measures=["uptime"]
    )
    assert [row["verdict"] for row in result.rows] == ["agree", "unresolved"]


def _two_of_three(switching):
    """Redundant units under a load that changes far more often than they fail."""
    moves = [(f"{k}{load}", f"{k}{other}", switching) for k in range(3) for load, other in ("lh", "hl")]
    moves += [
        (f"{k}{load}", f"{k + 1}{load}", (3 - k) * rate) for k in range(2) for load, rate in (("l", 1e-5), ("h", 2e-5))
    ]
    return chain(moves + [(f"{k + 1}{load}", f"{k}{load}", 1) for k in range(2) for load in "lh"], down=["2l", "2h"])


@both_engines
@pytest.mark.parametrize(
    "model", [birth_death(4, 1e-3), _two_of_three(0.5), _two_of_three(3)], ids=["plain", "slow load", "fast load"]
)
def test_an_unavailability_of_1e_9_is_confirmed(model, engine):
    paths, tolerance = (4000, 0.25) if engine == "simpy" else (100_000, 0.05)
    result = validate(
        model, engine, paths=paths, tolerance=tolerance, times=[], measures=["*availability", "mttf", "rate.failure"]
    )
    assert 5e-10 < by_row(result)["unavailability", INF] < 2e-9
    assert result.counts["agree"] == 4
    assert all("splitting" in row["method"] for row in result.rows)


def test_splitting_still_catches_a_small_error():
    result = validate(
        birth_death(4, 1e-3),
        "compiled",
        paths=300_000,
        times=[],
        measures=["availability", "mttf"],
        against=birth_death(4, 0.98e-3),
    )
    assert result.counts["disagree"] == 2


def test_an_approximations_error_is_measured_and_is_no_disagreement():
    model = simple_vacation(vacation={"distribution": "deterministic", "value": 1.5, "phases": 1})
    result = validate(model, "compiled", paths=50_000, measures=["availability", "rate.return"], times=[1.4])
    errors = {(row["measure"], row["t"]): row for row in result.approximation_error}
    row = errors["availability", 1.4]  # nothing is repaired before the first return
    assert result.verdict == "agree"
    assert row["error_low"] < math.exp(-0.7) - row["exact"] < row["error_high"] < 0
    assert by_row(result)["availability", INF] == pytest.approx(2 / (1.5 / (1 - math.exp(-0.75)) + 0.7))
    assert ("availability", INF) not in errors
    assert ("rate.return", 1.4) not in errors


def test_states_far_too_unlikely_to_matter_do_not_widen_the_intervals():
    queue = chain([(k, k + 1, 0.5) for k in range(499)] + [(k + 1, k, 1) for k in range(499)])
    assert (
        validate(queue, "compiled", paths=20_000, times=[], measures=["occupancy.0", "occupancy.1"]).counts["agree"]
        == 2
    )


def test_an_outcome_far_smaller_than_its_range_is_no_false_alarm():
    result = validate(
        chain([("up", "down", 1e-9), ("down", "up", 1e7)], down=["down"]), "compiled", measures=["downtime"]
    )
    assert all(row["low"] < 0.99 * row["estimate"] and row["verdict"] == "unresolved" for row in result.rows)


def test_stays_too_short_for_the_clock_are_refused_or_split_or_unresolved():
    tables = {
        "unit": {"distribution": "exponential", "mean": 1e9},
        "repair": {"distribution": "exponential", "mean": 1e-7},
    }
    model = simple_vacation(**tables, levels=[{"name": "all", "phases": 1, "leave_again": 0}])
    with pytest.raises(simrel.Refusal, match="clock"):
        validate(model, "simpy")
    rows = validate(model, "simpy", times=[], measures=["unavailability", "mttf"]).rows
    assert rows[0]["low"] < rows[0]["exact"] < rows[0]["high"] < 2 * rows[0]["exact"], "trees keep each stay's length"
    assert (rows[1]["low"], "too long for the clock" in rows[1]["reason"]) == (None, True)
