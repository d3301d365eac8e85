"""Arithmetic over parameters and the age t. Text is parsed to a postfix program, and never executed."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np

from simrel.model import limits
from simrel.model.errors import InputError, quoted, suggest

UNARY = ("negate", "exp", "log", "sqrt", "sin", "cos")
BINARY = ("+", "-", "*", "/", "^", "min", "max")
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "min", "max")
RESERVED = frozenset({"t", "pi", *FUNCTIONS})
NAME = re.compile(r"[^\W\d]\w*")

Operations = Mapping[str, Callable[..., Any]]
# ("number", 2.0), ("name", "p"), or an operation and None
Instruction = tuple[str, Any]


def _exp(x: float) -> float:
    """A result that is too large is infinite, as a product's is, so that 1 / (1 + exp(800)) is 0."""
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def _power(base: float, exponent: float) -> float:
    """Infinite where it is too large. Raises ZeroDivisionError or ValueError where it has no value."""
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    if base < 0 and exponent % 1 > 0:  # math.pow would let -inf pass
        raise ValueError
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf


_COMMON: Operations = {"negate": operator.neg, "+": operator.add, "-": operator.sub, "*": operator.mul}
SCALAR: Operations = {
    **_COMMON,
    **{"/": operator.truediv, "^": _power, "exp": _exp, "log": math.log, "sqrt": math.sqrt},
    # What has no value, such as inf / inf, is nan. It must reach the result, and Python's min and max can drop it.
    "min": lambda x, y: y if y < x or y != y else x,
    "max": lambda x, y: y if y > x or y != y else x,
    "sin": lambda x: math.sin(x) if math.isfinite(x) else math.nan,
    "cos": lambda x: math.cos(x) if math.isfinite(x) else math.nan,
}
_ARRAY: Operations = {
    **_COMMON,
    **{name: getattr(np, name) for name in UNARY[1:]},
    **{"/": np.divide, "^": np.power, "min": np.minimum, "max": np.maximum},
}
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME.pattern}|\*\*|\S")
_DASHES = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-"))
# Not before "10-3", which is a power of ten whose exponent dropped to the line when it was copied.
_TIMES = re.compile("\N{MULTIPLICATION SIGN}(?! *10 *[-+0-9])")
_HINTS = {
    **dict.fromkeys(",\N{MIDDLE DOT}", "; write decimals with a point"),
    "\N{MULTIPLICATION SIGN}": "; write powers of ten as in 2e-3",
    "%": "; write a fraction, as in 0.91",
}


def plain_signs(text: str) -> str:
    """Text with the minus and times signs of print replaced by those of a keyboard."""
    return text if text.isascii() else _TIMES.sub("*", text.translate(_DASHES))


@dataclass(frozen=True)
class Expression:
    """Arithmetic as it was written, and its postfix program. `parse` makes one."""

    text: str
    program: tuple[Instruction, ...]

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that it needs values for: parameters, and perhaps t."""
        return frozenset(operand for code, operand in self.program if code == "name")

    def run(self, values: Mapping[str, Any], operations: Operations) -> Any:
        """Evaluate in any algebra: numbers, arrays or intervals."""
        stack: list[Any] = []
        for code, operand in self.program:
            if code == "number":
                stack.append(operand)
            elif code == "name":
                stack.append(values[operand])
            elif code in UNARY:
                stack[-1] = operations[code](stack[-1])
            else:
                right = stack.pop()
                stack[-1] = operations[code](stack[-1], right)
        return stack[0]

    def value(self, parameters: Mapping[str, float]) -> float:
        """The finite number that this stands for."""
        self._require(parameters)
        try:
            value = self.run(parameters, SCALAR)
        except ZeroDivisionError:
            raise InputError(f"{quoted(self.text)} divides by zero") from None
        except ValueError:
            raise InputError(f"{quoted(self.text)} has no real value; check its roots, powers and logarithms") from None
        if not abs(value) <= limits.MAGNITUDE:  # nan too comes only from a part that is too large
            raise InputError(f"{quoted(self.text)} is too large; the limit is {limits.MAGNITUDE:g}")
        return float(value)

    def bound(self, parameters: Mapping[str, float]) -> "Expression":
        """The same function of t alone, with the parameters' values put in."""
        self._require({**parameters, "t": 0.0})
        program = [("number", parameters[x]) if code == "name" and x != "t" else (code, x) for code, x in self.program]
        return Expression(self.text, tuple(program))

    def at(self, ages: Any) -> Any:
        """A function of t alone, at one age or an array of them: nan or inf where it has no value."""
        with np.errstate(all="ignore"):
            return self.run({"t": ages}, _ARRAY)

    def _require(self, parameters: Mapping[str, float]) -> None:
        for name in sorted(self.names - parameters.keys()):
            if name == "t":
                raise InputError(f"{quoted(self.text)} uses t, which only a continuous markov model's rates may do")
            if name.lower() in ("nan", "inf", "infinity"):
                raise InputError(f"{quoted(self.text)} is not a finite number")
            raise InputError(f"unknown parameter {name!r} in {quoted(self.text)}; {suggest(name, parameters)}")


Number = float | Expression


def finite(value: Any, written: object) -> float:
    """The value as a float. Raises InputError, which quotes `written`, if it is not finite or is too large."""
    if value != value or abs(value) == math.inf:
        raise InputError(f"{quoted(written)} is not a finite number")
    if abs(value) > limits.MAGNITUDE:
        raise InputError(f"{quoted(written)} is too large; the limit is {limits.MAGNITUDE:g}")
    return float(value)


def read_number(written: object) -> Number:
    """What a file may hold where a number goes: a number, or arithmetic to evaluate later."""
    if isinstance(written, Expression):
        return written
    if isinstance(written, str):
        expression = parse(written)
        return expression if expression.names else expression.value({})
    if isinstance(written, Real) and not isinstance(written, bool):
        return finite(written, written.item() if isinstance(written, np.generic) else written)
    raise InputError(f"{quoted(written)} is not a number; write a number, or arithmetic in quotes")


def evaluate(number: Number, parameters: Mapping[str, float]) -> float:
    """A number as it is, or the value of arithmetic at these parameters."""
    return number.value(parameters) if isinstance(number, Expression) else number


def constant(written: object) -> float:
    """A number, or arithmetic without names."""
    number = read_number(written)
    if isinstance(number, Expression):
        raise InputError(f"{quoted(written)} is not a finite number or constant arithmetic such as 1/3")
    return number


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The expression that the text spells. Raises InputError for bad syntax; names are checked on evaluation."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"{quoted(text)} has {len(text):,} characters; the limit is {limits.EXPRESSION_LENGTH:,}")
    return Expression(text, _Parser(text).read())


class _Parser:
    """Recursive descent. Powers bind tighter than signs, and to the right: -2^2 is -4, and 2^3^2 is 512."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = ["", *reversed(_TOKEN.findall(plain_signs(text)))]
        self.program: list[Instruction] = []
        self.depth = 0

    def read(self) -> tuple[Instruction, ...]:
        self.sum()
        self.expect("", "an operator such as *")
        return tuple(self.program)

    def sum(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.program.append((sign, None))

    def product(self) -> None:
        self.factor()
        while sign := self.take("*", "/"):
            self.factor()
            self.program.append((sign, None))

    def factor(self) -> None:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"{quoted(self.text)} is nested more than {limits.EXPRESSION_DEPTH} deep")
        if sign := self.take("+", "-"):
            self.factor()
            if sign == "-":
                self.program.append(("negate", None))
        else:
            self.atom()
            if self.take("^", "**"):
                self.factor()
                self.program.append(("^", None))
        self.depth -= 1

    def atom(self) -> None:
        token = self.tokens[-1]
        if self.take("("):
            self.sum()
            self.expect(")", "')'")
        elif self.take(*FUNCTIONS):
            self.call(token)
        elif self.take("pi"):
            self.program.append(("number", math.pi))
        elif NAME.fullmatch(token):
            self.program.append(("name", self.tokens.pop()))
            if self.take("("):
                raise InputError(f"unknown function {token!r} in {quoted(self.text)}; {suggest(token, FUNCTIONS)}")
        elif re.match(r"\.?[0-9]", token):
            self.program.append(("number", float(self.tokens.pop())))
        else:
            raise self.unexpected("a number or a name")

    def call(self, function: str) -> None:
        self.expect("(", f"'(' after {function}")
        self.sum()
        if function in UNARY:
            self.program.append((function, None))
        elif self.tokens[-1] != ",":
            raise self.unexpected(f"a second argument of {function}")
        while function in BINARY and self.take(","):
            self.sum()
            self.program.append((function, None))
        self.expect(")", "')'")

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in choices else ""

    def expect(self, token: str, description: str) -> None:
        if self.tokens[-1] != token:
            raise self.unexpected(description)
        self.tokens.pop()

    def unexpected(self, description: str) -> InputError:
        found = repr(self.tokens[-1]) if self.tokens[-1] else "the end"
        hint = _HINTS.get(self.tokens[-1], "")
        return InputError(f"cannot read {quoted(self.text)}: found {found} where {description} should be{hint}")
