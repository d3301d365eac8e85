"""Both engines on vacation models, against the exact side and against closed forms."""

import itertools
import math

import numpy as np
import pytest
import simpy.core

import simrel
from tests.support.agreement import assert_agrees, assert_covers, both_engines, on_both_engines
from tests.support.models import by_row, random_vacation, simple_vacation


@on_both_engines("seed", range(3), range(3, 24))
def test_random_vacation_models(seed, engine):
    assert_agrees(random_vacation(seed), engine)


def test_the_order_of_simpys_queue_changes_nothing(monkeypatch):
    """Every time here is fixed, so wear, shocks and the repairperson tie all the time, and there is just one path."""

    def steps(count):
        return {"start": np.eye(count)[0], "matrix": np.eye(count, k=1)}

    def stories():
        for life, gap, away, leave in itertools.product((2, 3), (1, 2), (1, 2, 3), (0, 1)):
            shocks = steps(gap) | {"damage": steps(3)}
            levels = [{"name": "all", "phases": life, "leave_again": leave}]
            model = simple_vacation(
                time="discrete", unit=steps(life), levels=levels, shocks=shocks, vacation=steps(away), repair=steps(2)
            )
            yield simrel.trace(model, until=30).story

    first_in_first_out = list(stories())
    monkeypatch.setattr(simpy.core, "count", lambda: itertools.count(0, -1))
    assert list(stories()) == first_in_first_out


GENERAL = {  # each with mean 0.7
    "deterministic": {"value": 0.7},
    "weibull": {"shape": 2, "scale": 0.7 / math.gamma(1.5)},
    "lognormal": {"mu": math.log(0.7) - 0.32, "sigma": 0.8},
    "gamma": {"shape": 0.5, "scale": 1.4},
    "uniform": {"low": 0.2, "high": 1.2},
    "empirical": {},
}


@pytest.fixture(params=GENERAL)
def general(request, tmp_path):
    (tmp_path / "times.csv").write_text("t\n0.1\n0.3\n1.7\n")
    return {"distribution": request.param, **(GENERAL[request.param] or {"file": tmp_path / "times.csv"})}


@both_engines
def test_fixed_vacations_and_any_repair(general, engine):
    model = simple_vacation(vacation={"distribution": "deterministic", "value": 1.5}, repair=general)
    assert_covers(model, engine, {("availability", math.inf): 2 / (1.5 / (1 - math.exp(-0.75)) + 0.7)}, times=[])


@both_engines
def test_general_shocks_start_stationary_and_use_independent_runs(general, engine):
    """Every shock destroys the unit, which is replaced at once: so failures come at the shocks' constant mean rate."""
    model = simple_vacation(
        unit={"start": [1], "matrix": [[0]]},
        levels=[{"name": "all", "phases": 1, "leave_again": 0}],
        vacation={"distribution": "deterministic", "value": 1e-9},
        shocks=general | {"fatal": 1},
    )
    second_moment = model.shocks.gap.spanning_mean * 0.7
    expected = {
        ("count.new_unit", 0.5): 0.5 / 0.7,
        ("rate.new_unit", math.inf): 1 / 0.7,
        ("mttf", math.inf): second_moment / 1.4,
    }
    # A run stands for over a hundred paths, and runs that never vary each allow for a whole unseen run.
    paths = {"simpy": 20_000, "compiled": 500_000}[engine]
    notices = " ".join(assert_covers(model, engine, expected, times=[0.5], paths=paths).notices)
    assert all(words in notices for words in ("independent runs", "warm-up", "no intensity"))


@both_engines
def test_fixed_times_that_tie_have_one_outcome(engine):
    fixed = {"distribution": "deterministic", "value": 0.1}
    never_fails = simple_vacation(unit={"distribution": "exponential", "rate": 1e-20}, vacation=fixed)
    counts = by_row(
        simrel.simulate(never_fails, engine=engine, paths=20, times=[0.3, 1, 70], measures=["count.return"]), "estimate"
    )
    assert list(counts.values()) == [3, 10, 700]
