"""Rates with a pole at 0 and rates with cycles, against closed forms, in several units of time."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import analytic
import simrel
from simrel.kinds.markov.aging.periods import common_period
from simrel.model.expressions import parse
from tests.support.models import by_row, chain

INF = math.inf
DAILY = "(1 + 0.5*sin(2*pi*t/24))"
units = pytest.mark.parametrize("unit", [1e-4, 1, 1e4])


def close(value):
    return pytest.approx(value, rel=1e-8, abs=0)


def rescaled(rate, unit):
    """The same rate where times are `unit` times as large. It must have no t but the age."""
    return f"({rate.replace('t', f'(t/{unit})')}) / {unit}"


def one_unit(rate, repair=0, **keys):
    return chain([("up", "down", rate), ("down", "up", repair)], down=["down"], **keys)


@pytest.mark.parametrize(("shape", "scale"), [(0.5, 10), (0.5, 1e-3), (0.9, 1e5), (0.1, 1e5), (2, 1e-3)])
def test_weibull_lives(shape, scale):
    model = one_unit(f"{shape}/t * (t/{scale})^{shape}", times=[1e-9 * scale, scale / 2])
    value = by_row(analytic.solve(model, measures=["unavailability", "mttf"]))
    for t in model.times:
        assert value["unavailability", t] == close(-math.expm1(-((t / scale) ** shape)))
    assert value["mttf", INF] == close(scale * math.gamma(1 + 1 / shape))


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("0.5/10*(t/10)^(0.5-1)", math.sqrt(0.05)),
        ("3/sqrt(t) + 2 + t^2", 6 * math.sqrt(0.5) + 1 + 0.5**3 / 3),
        ("0.05 * t^-0.95", 0.5**0.05),
        ("1e-15 * t^-0.9", 1e-14 * 0.5**0.1),
        ("0.3 * t^-0.7 / (1 + t^0.3)", math.log1p(0.5**0.3)),
        ("-log(t)", 0.5 - 0.5 * math.log(0.5)),
        ("t^1.5 / t^2", 2 * math.sqrt(0.5)),
    ],
)
def test_poles_however_written(rate, hazard):
    value = by_row(analytic.solve(one_unit(rate), times=[0.5], measures="count.failure"))
    assert value["count.failure", 0.5] == close(-math.expm1(-hazard))


@pytest.mark.parametrize("stages", [3, 20])
def test_poles_out_of_every_state_in_small_and_large_models(stages):
    """The moves are a Poisson process with the mean t^0.2."""
    model = chain([(k, k + 1, "0.2 * t^-0.8") for k in range(stages)], down=[stages], times=[32])
    value = by_row(analytic.solve(model, measures="occupancy.*"))
    for k in range(3):
        assert value[f"occupancy.{k}", 32] == close(math.exp(-2) * 2**k / math.factorial(k))


@units
def test_a_pole_with_repair(unit):
    down = quad(lambda u: math.exp(u - 2 + 3 * (u * u - 4)), 0, 2, epsabs=0)[0]  # the last failure is at u^2
    model = one_unit(rescaled("0.5 * t^-0.5", unit), 3 / unit, times=[4 * unit])
    assert by_row(analytic.solve(model, measures="unavailability"))["unavailability", 4 * unit] == close(down)


@pytest.mark.parametrize("rate", ["1/t", "1 + 1e-20/t", "t^-1.5", "0.01 * t^-0.99"])
def test_a_pole_that_cannot_be_integrated_is_refused(rate):
    with pytest.raises(simrel.InputError, match="infinite at t = 0; that is allowed only if its integral"):
        analytic.solve(one_unit(rate), times=[1])


def test_an_infinite_rate_has_no_row_at_zero():
    model = chain([("new", "down", "1/sqrt(t)"), ("new", "old", 2, "wear")], down=["down"], times=[0, 1])
    result = analytic.solve(model, measures="rate.*")
    assert by_row(result) == {
        ("rate.failure", 1): close(math.exp(-4)),
        ("rate.wear", 0): 2,
        ("rate.wear", 1): close(2 * math.exp(-4)),
    }
    assert result.notices == ["Left out at t = 0, where the rate of a transition is not finite: rate.failure."]


@units
@pytest.mark.parametrize("level", [1e-4, 1e-10])
def test_a_daily_cycle_over_a_whole_life(level, unit):
    def hazard(t):
        return level * (t + 6 / math.pi * (1 - math.cos(math.pi * t / 12)))

    model = one_unit(rescaled(f"{level} * {DAILY}", unit), 0.1 / unit)
    value = by_row(analytic.solve(model))
    assert 1 < model.times[-1] / unit * level < 20
    for t in model.times:
        assert value["reliability", t] == close(math.exp(-hazard(t / unit)))
    first_day = quad(lambda t: math.exp(-hazard(t)), 0, 24)[0]
    assert value["mttf", INF] == close(unit * first_day / -math.expm1(-24 * level))


@pytest.mark.parametrize("trend", [0, 1e-4])
def test_a_stiff_repair_follows_the_cycle(trend):
    """The chance of being down is h/m - h'/m^2, but for terms far below the tolerance."""
    t, angle = 10_001, 2 * math.pi * 10_001 / 24
    cycle, slope = 1 + 0.5 * math.sin(angle), math.pi / 24 * math.cos(angle)
    model = one_unit(f"1e-12 * {DAILY}" + (f" * (1 + {trend}*t)" if trend else ""), 1e4, times=[t])
    down = 1e-12 * (cycle * (1 + trend * t) / 1e4 - (slope * (1 + trend * t) + cycle * trend) / 1e8)
    assert by_row(analytic.solve(model, measures="unavailability"))["unavailability", t] == close(down)


def test_a_cycle_on_a_trend_has_a_mean_life():
    ages = np.linspace(0, 20_000, 400_001)
    hazard = 1e-3 * ages + 5e-7 * ages**2 + 1e-3 * 12 / np.pi * np.sin(np.pi * ages / 12)
    value = by_row(analytic.solve(one_unit("1e-3 * (1 + cos(2*pi*t/24)) + 1e-6*t"), times=[], measures="mttf"))
    assert value["mttf", INF] == close(np.trapezoid(np.exp(-hazard), ages))


def test_narrow_daily_peaks_on_a_trend_are_all_counted():
    model = chain([("up", "up", "exp(-1e4 * sin(pi*t + 1)^2) + 1e-9*t", "peak")], times=[600])
    peak = 2 * quad(lambda t: math.exp(-1e4 * math.sin(math.pi * t) ** 2), 0, 0.05, epsabs=0)[0]
    assert by_row(analytic.solve(model, measures="count.peak"))["count.peak", 600] == close(600 * peak + 1.8e-4)


@pytest.mark.parametrize("level", [2, 2 + 1e-15, 3])
def test_a_cycle_that_has_stopped_acting_sets_no_limit(level):
    """What rounding leaves in the empty state, which depends on the last bits, must not count as an error."""
    moves = [("new", "used", f"{level} + sin(9*t)"), ("used", "down", "2e-18*t")]
    value = by_row(analytic.solve(chain(moves, down=["down"], times=[1e9]), measures=["reliability", "mttf"]))
    assert value["reliability", 1e9] == close(math.exp(-1))
    assert value["mttf", INF] == close(1e9 * math.sqrt(math.pi) / 2)


def test_two_periods_and_several_states_against_plain_integration():
    def slope(t, p):
        wear, shock = 0.3 * (1 + math.sin(2 * math.pi * t)), 0.2 + 0.1 * math.cos(2 * math.pi * t / 7)
        return [2 * p[2] - wear * p[0], wear * p[0] - shock * p[1], shock * p[1] - 2 * p[2], shock * p[1]]

    moves = [("a", "b", "0.3 * (1 + sin(2*pi*t))"), ("b", "c", "0.2 + 0.1*cos(2*pi*t/7)"), ("c", "a", 2)]
    value = by_row(analytic.solve(chain(moves, down=["c"], times=[37.3])))
    expected = solve_ivp(slope, (0, 37.3), [1, 0, 0, 0], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    names = ["occupancy.a", "occupancy.b", "occupancy.c", "count.failure"]
    assert [value[name, 37.3] for name in names] == close(list(expected))


@pytest.mark.parametrize(
    ("rate", "period"),
    [
        ("exp(sin(2*pi*(t - 6)/24)) * cos(1)", 24),
        ("2 + sin(2*pi*t/24) * cos(2*pi/8766*t)", 4 * 8766),
        ("2 + sin(t) + sin(sqrt(2)*t)", None),
        ("2 + sin(t) + sin(1.0000001*t)", None),
        ("t + sin(t)", None),
        ("2 + sin(t*t)", None),
        ("2 + sin(1/t)", None),
        ("2 + sin(min(t, 9))", None),
    ],
)
def test_only_rates_that_repeat_have_a_period(rate, period):
    assert common_period([parse(rate)]) == (period and close(period))


@pytest.mark.parametrize("size", [1e-16, 1, 1e8])
def test_rounding_is_told_from_a_negative_rate_at_any_size(size):
    touching = chain([("up", "up", f"{size} * (t^2 - 0.2*t + 0.01)", "hit")], times=[0.1, 1])
    assert by_row(analytic.solve(touching))["count.hit", 1] == close(size * (0.9**3 + 0.1**3) / 3)
    with pytest.raises(simrel.InputError, match="turns negative at t = 1;"):
        analytic.solve(one_unit(f"{size} * (1 - t)"), times=[2])


@pytest.mark.parametrize("rate", ["2*t", "0.5 * t^-0.5", "0.01 * 3^-t"])
@pytest.mark.parametrize("unit", [1e-12, 1e13])
def test_default_times_follow_the_unit(rate, unit):
    assert one_unit(rescaled(rate, unit)).times == close(tuple(unit * t for t in one_unit(rate).times))
