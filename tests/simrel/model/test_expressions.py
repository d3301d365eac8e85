import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simrel import InputError
from simrel.kinds.markov.aging.enclosure import enclose
from simrel.kinds.markov.aging.rates import AgingRate
from simrel.model.expressions import constant, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/3", 1 / 3),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        ("max(1, min(5, 3), 2) * (1 + .5e1)", 18),
        ("exp(log(2)) + sqrt(9) + sin(pi/2) + cos(0)", 7),
        ("1 + 1 / (1 + exp(800)) + 1 / 10^400 + exp((-10)^401) + 1 / (1e200 * 1e200)", 1),
        ("\N{MINUS SIGN}0.8 \N{MULTIPLICATION SIGN} 2", -1.6),
    ],
)
def test_arithmetic(text, value):
    assert constant(text) == pytest.approx(value, rel=1e-15)


def test_words_of_python_are_ordinary_names():
    assert parse("lambda * gamma + beta").value({"lambda": 2, "gamma": 3, "beta": 4}) == 10


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("9^9^9^9", "too large"),
        ("1/0", "divides by zero"),
        ("(-1)^0.5", "no real value"),
        ("1e999", "too large"),
        ("max(0, exp(800) / exp(799))", "too large"),
        ("__import__('os')", "unknown function"),
        ("2\N{MULTIPLICATION SIGN}10\N{MINUS SIGN}3", "2e-3"),
        ("0\N{MIDDLE DOT}5", "decimals with a point"),
        ("2 3", "operator"),
        ("0,5", "decimals with a point"),
        ("(" * 60 + "1" + ")" * 60, "nested"),
        ("1+" * 2000 + "1", "limit"),
        ("", "the end"),
    ],
)
def test_bad_arithmetic_is_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        constant(text)


@settings(derandomize=True, max_examples=500, database=None)
@given(st.text() | st.lists(st.sampled_from([*"0129.+-*/^(), e", "min", "exp", "log", "pi", "t", "e308"])).map("".join))
def test_any_text_gives_a_finite_number_or_our_error(text):
    try:
        value = constant(text)
    except InputError:
        return
    assert math.isfinite(value)


def _random_formula(rng, depth):
    if depth == 0:
        return str(rng.choice(["t", "t", "2", "0.5", "3", "(t - 1.5)"]))
    left, right = (_random_formula(rng, rng.integers(depth)) for _ in range(2))
    forms = [f"({left} {sign} {right})" for sign in "+-*/^"] + [f"{f}({left}, {right})" for f in ("min", "max")]
    return str(rng.choice(forms + [f"{f}({left})" for f in ("exp", "log", "sqrt", "sin", "cos", "-")]))


def test_interval_bounds_are_true_bounds():
    rng = np.random.default_rng(0)
    for _ in range(1500):
        formula = parse(f"t * 0 + {_random_formula(rng, 4)}")
        start = rng.uniform(0, 4, 5)
        end = start + rng.exponential(1, 5)
        low, high = enclose(formula, start, end)
        values = formula.at(np.linspace(start, end, 41))
        slack = 1e-9 * np.abs(values := np.where(np.isfinite(values), values, np.nan)) + 1e-12
        assert not ((values > high + slack) | (values < low - slack)).any(), formula.text


@pytest.mark.parametrize(
    ("text", "age"),
    [
        ("2 - t", 2),
        ("1 / (t - 1.234)^2", 1.234),
        ("1 - 2 * exp(-((t - 3.3) * 1e5)^2)", 3.3 - math.sqrt(math.log(2)) / 1e5),
        ("t^-0.5", None),
        ("1 / t", 0),
        ("sqrt(4 - t)", 4),
        ("1 + sin(7 * t)", None),
        ("t^2 - 2*t + 1", None),
    ],
)
def test_the_first_invalid_age_is_found(text, age):
    assert AgingRate(parse(text), "").first_fault(0, 5) == (None if age is None else pytest.approx(age, abs=1e-9))
