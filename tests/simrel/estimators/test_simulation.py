import math
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy import stats

import simrel
import validation
from simrel.sampling.workers import pool
from tests.support.models import by_row, chain, simple_vacation

MODEL = simrel.load("vacations-pm")


@pytest.mark.parametrize(
    ("engine", "paths"),
    [
        ("simpy", 150),
        ("compiled", 10_000),
        pytest.param("simpy", 1500, marks=pytest.mark.study),
        pytest.param("compiled", 150_000, marks=pytest.mark.study),
    ],
)
def test_a_seed_gives_the_same_digits_wherever_it_runs(engine, paths, monkeypatch):
    monkeypatch.setattr(pool, "_WORTH_STARTING", {True: 0, False: 0})  # or a short run would start no workers
    run = {"engine": engine, "paths": paths, "times": [20] if engine == "simpy" else None}
    alone = simrel.simulate(MODEL, **run, workers=1).rows
    assert simrel.simulate(MODEL, **run, workers=2).rows == alone
    with ThreadPoolExecutor(3) as executor:
        assert simrel.simulate(MODEL, **run, executor=executor).rows == alone
    assert simrel.simulate(MODEL, **run, seed=1, workers=1).rows != alone


def test_an_executor_that_breaks_is_a_refusal():
    with ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as broken, pytest.raises(simrel.Refusal, match="executor"):
        simrel.simulate(MODEL, paths=100, executor=broken)


def test_a_check_that_goes_on_after_a_refusal_does_not_hide_a_broken_executor():
    with ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as broken, pytest.raises(simrel.Refusal, match="executor"):
        validation.check(simrel.load("cnc"), "cnc", measures=["profit_rate"], paths=100, executor=broken)


@pytest.mark.parametrize("cancel", [False, True])
def test_an_executor_that_is_shut_down_in_the_run_is_a_refusal(cancel):
    executor = ThreadPoolExecutor(1)

    def shut_down(*_):
        executor.shutdown(cancel_futures=cancel)

    with pytest.raises(simrel.Refusal, match="the executor stopped working"):
        simrel.simulate(MODEL, paths=10**7, executor=executor, workers=1, progress=shut_down)


def test_a_script_needs_no_main_guard_and_loads_nothing_of_the_exact_side(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, simrel\n"
        "simrel.simulate(simrel.load('cnc'), engine='simpy', paths=400, workers=2)\n"
        "print([name for name in ('analytic', 'numba', 'pandas') if name in sys.modules])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path, check=True)
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == ("[]\n", "", [script])


def test_rows_without_events_get_honest_widths():
    rows = simrel.simulate(
        simrel.load("cnc"), paths=1000, times=[0.01], measures=["*.waiting_repair", "count.repair"]
    ).rows
    unseen = {row["measure"]: row for row in rows if row["t"] == 0.01}
    assert [row["estimate"] for row in unseen.values()] == [0, 0, 0]
    assert unseen["occupancy.waiting_repair"]["high"] == pytest.approx(0.003682, abs=5e-7)
    assert unseen["count.repair"]["high"] > 0.00368
    assert unseen["time.waiting_repair"]["high"] > 0.00368 * 0.01


def test_a_rare_large_cost_that_was_never_sampled_is_allowed_for():
    moves = [("ok", "stuck", 1e-4), ("ok", "ok", 5, "sale"), ("stuck", "ok", 1)]
    model = chain(moves, times=[10], rewards={"net": {"states": {"stuck": -1e6}, "events": {"sale": 1}}})
    finite, lasting = validation.validate(model, engine="compiled", paths=200, measures=["reward_rate.net"]).rows
    assert finite["low"] < finite["exact"] < -80 < 4 < finite["estimate"]
    assert lasting["low"] < lasting["exact"] < lasting["high"]


def test_a_run_to_a_precision_reaches_it_and_can_be_repeated():
    options = {"measures": ["availability", "count.repair", "mttf"], "times": [5]}
    result = simrel.simulate(MODEL, precision="1%", **options)
    for row in result.rows:
        assert (row["high"] - row["low"]) / 2 <= 0.01 * row["estimate"]
    assert (
        max((row["high"] - row["low"]) / 2 / min(row["estimate"], abs(1 - row["estimate"])) for row in result.rows)
        > 0.006
    )
    assert simrel.simulate(MODEL, paths=result.paths["compiled"], **options).rows == result.rows


def test_the_stopping_rule_costs_no_coverage():
    model, runs = chain([("up", "down", 1), ("down", "up", 9)], down=["down"]), 200
    rows = (
        simrel.simulate(model, precision=0.05, measures=["availability"], times=[], seed=seed, workers=1).rows[0]
        for seed in range(runs)
    )
    assert sum(not row["low"] <= 0.9 <= row["high"] for row in rows) <= stats.binom.ppf(0.999, runs, 0.05)


def test_a_time_limit_names_the_short_rows_and_the_paths_that_repeat_the_run():
    options = {"measures": ["availability", "rate.repair"], "times": [5]}
    result = simrel.simulate(MODEL, precision=1e-6, max_time=1, **options)
    notices = " ".join(result.notices)
    assert "fell short" in notices
    assert "availability at t = 5" in notices
    assert simrel.simulate(MODEL, paths=int(re.search(r"--paths (\d+)", notices)[1]), **options).rows == result.rows


def test_a_time_limit_does_not_wait_for_a_time_that_is_too_far():
    model = chain([("up", "down", 1), ("down", "up", 1)], down=["down"])
    near, far, _ = simrel.simulate(model, engine="simpy", max_time=1, times=[1, 1e6], measures="availability").rows
    assert near["low"] is not None
    assert "too far" in far["reason"]


def test_only_the_series_that_the_measures_need_are_run():
    """This chain's cycles never end, but nobody asked about the long run."""
    model = chain([("a", "b", 1), ("b", "a", 1), ("b", "c", 1e-12), ("c", "d", 1), ("d", "c", 1), ("d", "a", 1e-12)])
    assert by_row(simrel.simulate(model, paths=50, times=[2], measures=["uptime"]), "estimate") == {
        ("uptime", 2): pytest.approx(2)
    }


@pytest.mark.parametrize(
    ("model", "options", "complaint"),
    [
        (MODEL, {"times": [1e300]}, "limit"),
        (MODEL, {"times": [1e12]}, "steps"),
        (MODEL, {"paths": 10**14}, "limit"),
        (simple_vacation(vacation={"distribution": "exponential", "mean": 1e-12}), {}, "steps"),
        (MODEL, {"paths": 0}, "whole number"),
        (MODEL, {"confidence": 95}, "between 0 and 1"),
        (MODEL, {"engine": "compield"}, "did you mean 'compiled'"),
        (MODEL, {"seed": -1}, "seed"),
        (MODEL, {"times": [math.nan]}, "finite"),
        (MODEL, {"measures": ["break_even"]}, "no simulated row"),
        ("cnc", {}, "simrel.load"),
    ],
)
def test_bad_or_hopeless_requests_are_refused(model, options, complaint):
    with pytest.raises(simrel.SimrelError, match=complaint):
        simrel.simulate(model, **options)
