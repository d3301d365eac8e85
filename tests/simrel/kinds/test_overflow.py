"""A value that is too large for a float is infinite in every computation, and a mistake only where it is used."""

import math

import pytest

import analytic
import simrel
from simrel.kinds.rules import mistakes
from tests.analytic.kinds.test_rules_large import assert_same
from tests.support.agreement import assert_agrees, both_engines
from tests.support.models import by_row, chain

# Here x is 1, `huge` is exp(800 * x), and `grown` is a count that has been squared twelve times.
VALUES = {
    "1 / (1 + huge)": 0,
    "1 / (1 + 10^(400 * x))": 0,
    "max(-3, (-10)^(401 * x))": -3,
    "min((-10)^(400 * x), 4)": 4,
    "1 / (exp(400 * x) * exp(400 * x))": 0,
    "1 / (0.5 + grown)": 0,
    "min(floor(huge), 5) + min(ceil(huge), 1)": 6,
    "exp(-huge) + 0.5^huge + huge^-1 + 7 // huge + 7 % huge": 7,
    "sum(1 / (1 + exp([800, -800] * x)))": 1,
    "min([huge, 2]) + (huge > 1e30)": 3,
}
MISTAKES = {
    "huge": mistakes.NOT_FINITE,
    "huge / (1 + huge)": mistakes.NOT_FINITE,
    "max(0, huge - huge)": mistakes.NOT_FINITE,
    "min(1, 0 * huge)": mistakes.NOT_FINITE,
    "max([0, sin(huge)])": mistakes.NOT_FINITE,
    "1 / (-huge)^0.5": mistakes.NO_REAL_VALUE,
}
FORMULAS = [*VALUES, *MISTAKES]


def earning(formula):
    """It earns the formula's value in its first step. A parameter chooses the formula, so that all compile as one."""
    lines = ["x = 1", "grown = len([x, x])", "for j in range(0, 12): grown = grown * grown"]
    lines += [f"if case == {case}: earn('gain', {text})" for case, text in enumerate(FORMULAS)]
    return simrel.build(
        kind="rules",
        time="discrete",
        up="True",
        times=[2],
        parameters={"case": FORMULAS.index(formula)},
        variables={"x": {"max": 1}},
        definitions={"huge": "exp(800 * x)"},
        activities={"once": {"while": "x == 0", "probability": 1, "then": "\n".join(lines)}},
        rewards={"gain": {}},
    )


def earned(model, side):
    if side == "exact":
        return by_row(analytic.solve(model, measures="reward.gain"))["reward.gain", 2]
    result = simrel.simulate(model, engine=side, measures="reward.gain", paths=50, workers=1)
    return by_row(result, "estimate")["reward.gain", 2]


@pytest.mark.parametrize("side", ["exact", "simpy", "compiled"])
@pytest.mark.parametrize("formula", VALUES)
def test_a_huge_part_of_a_finite_value(formula, side):
    assert earned(earning(formula), side) == pytest.approx(VALUES[formula], abs=1e-12)


@pytest.mark.parametrize("side", ["exact", "simpy", "compiled"])
@pytest.mark.parametrize("formula", MISTAKES)
def test_what_has_no_finite_value_is_a_mistake(formula, side):
    with pytest.raises(simrel.InputError, match=MISTAKES[formula]):
        earned(earning(formula), side)


@pytest.mark.parametrize("formula", VALUES)
def test_the_compiled_search_finds_the_same(formula):
    assert_same(earning(formula))


@both_engines
def test_a_steep_switch_in_a_rate(engine):
    """The rates up are 0.6, 0.1 and 0.1. The start and the mean of the repair are worked out on loading."""
    model = simrel.build(
        kind="rules",
        up="n < 3",
        times=[1],
        parameters={"steep": 400},
        variables={"n": {"max": 3, "start": "1 / 10^steep"}},
        activities={
            "fail": {"while": "n < 3", "rate": "0.1 + 1 / (1 + exp(steep * n))", "then": "n += 1"},
            "repair": {
                "while": "n > 0",
                "time": {"distribution": "exponential", "mean": "1 + 1 / exp(2 * steep)"},
                "then": "n -= 1",
            },
        },
    )
    result = assert_agrees(model, engine, measures="availability")
    assert by_row(result, "exact")["availability", math.inf] == pytest.approx(1 - 0.006 / 1.666, rel=1e-12)


@both_engines
@pytest.mark.parametrize("switch", ["exp(400 * (t - 1))", "t^2000"])
def test_a_steep_switch_in_age(switch, engine):
    """The failure rate is 1 until about t = 1, and then 0."""
    moves = [("up", "down", f"1 / (1 + {switch})"), ("down", "up", "1 + 1 / exp(800)")]
    result = assert_agrees(chain(moves, down=["down"], times=[3]), engine, measures=["reliability", "availability"])
    assert by_row(result, "exact")["reliability", 3] == pytest.approx(math.exp(-1), rel=1e-6)
