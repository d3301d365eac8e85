import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import analytic
import simrel
from tests.support.models import EXAMPLES, birth_death, by_row, chain, random_vacation, simple_vacation, vacation_keys

INF = math.inf


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_reference_row(name, reference):
    expected = {(row["measure"], float(row["t"] or "inf")): float(row["value"]) for row in reference(name)}
    assert by_row(analytic.solve(simrel.load(name))) == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_the_mmap_of_cnc():
    process = analytic.mmap(simrel.load("cnc"))
    assert list(process.marks) == ["O", "RF", "NRF", "PM", "R", "RF+CR", "NRF+NU", "R+CR", "R+NU", "R+PM", "R+NVP"]
    assert (process.size, process.labels[126]) == (180, "working_present(unit=1, shock=1, damage=1)")
    assert process.start[[0, 9]] == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize("seed", range(48))
def test_identities_on_random_models(seed):
    model = random_vacation(seed)
    process, value = analytic.mmap(model), by_row(analytic.solve(model))
    np.testing.assert_allclose(sum(process.marks.values()).sum(axis=1), model.discrete, atol=1e-13)
    assert all(matrix.min() >= 0 for mark, matrix in process.marks.items() if mark != "O" or model.discrete)
    states = ("working_away", "working_present", "waiting_repair", "waiting_replacement", "repair", "maintenance")
    for t in (*model.times, INF):
        assert sum(value[f"occupancy.{state}", t] for state in states) == pytest.approx(1, abs=1e-12)
    assert value["rate.repair", INF] == pytest.approx(value["rate.repairable_failure", INF], rel=1e-10)
    assert value["rate.new_unit", INF] == pytest.approx(value["rate.non_repairable_failure", INF], rel=1e-10)
    assert value["occupancy.repair", INF] == pytest.approx(value["rate.repair", INF] * model.repair.mean, rel=1e-10)
    waiting = value["count.repairable_failure", 12] - value["count.repair", 12]
    assert waiting == pytest.approx(value["occupancy.waiting_repair", 12], abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_break_even_is_the_first_crossing_of_a_fine_scan(seed):
    keys = vacation_keys(seed)
    keys["economics"] |= {"per_new_unit": 30, "operating_reward": 12 + 3 * seed}
    model = simrel.build(**keys)
    times = np.arange(2000) * (1 if model.discrete else 0.1)
    profit = analytic.solve(model, times=times, measures=["profit"]).table["exact"].to_numpy()
    found = by_row(analytic.solve(model, measures=["break_even"])).get(("break_even", INF), INF)
    if (profit >= 0).any():
        assert 0 <= times[np.argmax(profit >= 0)] - found < times[1]
    else:
        assert found > times[-1]


def test_break_even_far_away_and_never():
    def break_even(**economics):
        return by_row(analytic.solve(simple_vacation(economics=economics))).get(("break_even", INF))

    assert break_even(operating_reward=1, downtime_cost=-1, per_new_unit=1e9) == pytest.approx(1e9, rel=1e-10)
    assert break_even(operating_reward=1) is None
    assert break_even(downtime_cost=1) is None
    assert break_even() is None


def test_rows_that_do_not_exist_at_time_zero():
    assert {name for name, t in by_row(analytic.solve(simrel.load("discrete-wear"), times=[0])) if t == 0}.isdisjoint(
        {"average_availability", "profit_rate", "rate.return"}
    )
    at_start = by_row(analytic.solve(simrel.load("cnc"), times=[0]))
    assert (at_start["profit", 0], at_start["availability", 0], at_start["count.new_unit", 0]) == (-100, 1, 0)


def test_no_warm_up_confusion():
    value = by_row(analytic.solve(chain([("up", "down", 0.01), ("down", "up", 0.01)], down=["down"], times=[100])))
    assert (value["average_availability", 100], value["availability", INF]) == pytest.approx((0.716166, 0.5), abs=5e-7)


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("2 * t", lambda t: t**2),
        ("1 + sin(20 * t)", lambda t: t + (1 - math.cos(20 * t)) / 20),
        ("3 / (1 + t)", lambda t: 3 * math.log1p(t)),
        ("max(0, t - 1)", lambda t: max(0, t - 1) ** 2 / 2),
        (
            "1 + 1000 * exp(-((t - 1.2345) * 1e4)^2)",
            lambda t: t + 0.05 * math.sqrt(math.pi) * (1 + math.erf((t - 1.2345) * 1e4)),
        ),
    ],
)
def test_aging_against_its_cumulative_hazard(rate, hazard):
    value = by_row(analytic.solve(chain([("up", "down", rate)], down=["down"], times=[0.5, 3])))
    for t in (0.5, 3):
        assert (value["reliability", t], value["count.failure", t]) == pytest.approx(
            (math.exp(-hazard(t)), -math.expm1(-hazard(t))), rel=1e-7, abs=1e-12
        )
    edges = [0, 1, 1.234, 1.235, *range(2, 40), INF]
    mean = sum(quad(lambda t: math.exp(-hazard(t)), a, b, epsabs=1e-13)[0] for a, b in pairwise(edges))
    assert {row: x for row, x in value.items() if row[1] == INF} == {("mttf", INF): pytest.approx(mean, rel=1e-7)}


@pytest.mark.parametrize("rate", ["exp(-t)", "30 * exp(-t)", "1 / (1 + t)", "1 - t / 10", "0 * t"])
def test_an_aging_mttf_that_does_not_converge_has_no_row(rate):
    result = analytic.solve(chain([("up", "down", rate)], down=["down"], times=[1]))
    assert ("mttf", INF) not in by_row(result)
    assert "mttf has no long-run row" in result.notices[0]


@pytest.mark.parametrize("compute", [analytic.solve, simrel.simulate])
@pytest.mark.parametrize(
    ("rate", "complaint"), [("2 - t", "negative at t = 2"), ("1 / (3 - t)^2", "infinite at t = 3")]
)
def test_a_bad_aging_rate_names_the_transition_and_the_time(compute, rate, complaint):
    with pytest.raises(simrel.InputError, match=f"row 2 \\(down -> up\\).*{complaint}"):
        compute(chain([("up", "down", 1), ("down", "up", rate)], down=["down"], times=[5]))


def test_a_billion_states_are_refused_before_they_are_built():
    many = {"distribution": "erlang", "phases": 1000, "mean": 1}
    model = simple_vacation(
        unit=many, levels=[{"name": "all", "phases": 1000, "leave_again": 1}], shocks=many, vacation=many
    )
    with pytest.raises(simrel.Refusal, match="1,003,001,000 states"):
        analytic.solve(model)


@pytest.mark.parametrize(
    ("life", "repair", "reward", "cost", "price"),
    [
        (2, 2, 1, 1, 10),
        (2, 2, 1, 1, 2),
        (9, 1, 1, 8.99, 100),
        (7, 3, 3.001, 7, 100),
        (50, 50, 1.001, 1, 100),
        (5, 5, 1, 1.001, -20),
        (3, 1, 1, 3, 0),
    ],
)
def test_break_even_of_a_profit_that_swings(life, repair, reward, cost, price):
    unit, task, away = ({"start": np.eye(n)[0], "matrix": np.eye(n, k=1)} for n in (life, repair, 1))
    money = {"operating_reward": reward, "downtime_cost": cost, "per_new_unit": price}
    levels = [{"name": "all", "phases": life, "leave_again": 0}]
    model = simple_vacation(time="discrete", unit=unit, repair=task, vacation=away, levels=levels, economics=money)
    thousandths = [round(1000 * reward)] * life + [-round(1000 * cost)] * repair
    profit = np.cumsum([-1000 * price, *np.resize(thousandths, 200_000)])
    crossings = np.flatnonzero((profit[:-1] < 0) & (profit[1:] >= 0)) + 1
    found = by_row(analytic.solve(model, measures=["break_even"]))
    assert list(found.values()) == crossings[:1].tolist()


def test_break_even_after_a_dip_from_zero():
    unit = {"start": [1, 0], "matrix": [[-1, 1], [0, -0.01]]}
    levels, money = [{"name": "all", "phases": 2, "leave_again": 1}], {"operating_reward": 1, "phase_cost": [3, 0]}
    model = simple_vacation(unit=unit, levels=levels, economics=money)
    time = by_row(analytic.solve(model))["break_even", INF]
    assert 2 < time < 4
    assert by_row(analytic.solve(model, times=[time]))["profit", time] == pytest.approx(0, abs=1e-10)


def test_an_mttf_beyond_floating_point_costs_only_its_own_row():
    result = analytic.solve(birth_death(110, 1e-3), times=[], measures=["availability", "mttf"])
    assert (list(by_row(result)), "beyond" in result.notices[0]) == ([("availability", INF)], True)
