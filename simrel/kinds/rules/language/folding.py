"""The values that are known on loading: sizes, bounds, the numbers of a time, and the bounds of a loop."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from simrel.kinds.rules import mistakes, tree
from simrel.kinds.rules.language.costs import Budget
from simrel.model import limits
from simrel.model.errors import InputError

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "floor", "ceil", "exp", "log", "sqrt", "sin", "cos")},
    **{"negate": np.negative, "not": np.logical_not, "min": np.minimum, "max": np.maximum, "^": np.power},
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "//": np.floor_divide, "%": np.mod},
    **{"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
}
_REDUCTIONS: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("sum", "any", "all", "min", "max")},
    "len": len,
    "find": lambda array: np.argmax(array != 0) + 1 if array.any() else 0,
}
_PER_CALL = 3  # operations that one call of NumPy is worth; it handles `_ENTRIES` entries in the time of one more
_ENTRIES = 100

Given = Callable[[tree.Expression], Any]


def fold(expression: tree.Expression, constants: Mapping[str, Any], given: Given, budget: Budget) -> Any:
    """A number or an array. `given` has the value of each leaf that is no constant, such as `i`."""
    budget.spend(3 * _PER_CALL)
    try:
        with np.errstate(all="raise", under="ignore", over="ignore"):
            value = _Folding(constants, given, budget).value(expression)
    except FloatingPointError:
        raise InputError("it has no finite value; check its divisions, roots, powers and logarithms") from None
    if np.abs(value).max(initial=0) > limits.MAGNITUDE:
        raise InputError(f"it is too large; the limit is {limits.MAGNITUDE:g}")
    return value if np.ndim(value) else float(value)


class _Folding:
    def __init__(self, constants: Mapping[str, Any], given: Given, budget: Budget) -> None:
        self.constants, self.given, self.budget = constants, given, budget
        self.known: dict[tree.Expression, Any] = {}  # a definition may be used many times

    def value(self, node: tree.Expression) -> Any:
        if node not in self.known:
            self.budget.spend(_PER_CALL + (node.type.length or 0) // _ENTRIES)
            self.known[node] = np.asarray(self._value(node), float)
        return self.known[node]

    def _value(self, node: tree.Expression) -> Any:
        match node:
            case tree.Number():
                return node.value
            case tree.Constant():
                return self.constants[node.name]
            case tree.Array():
                return [self.value(item) for item in node.items]
            case tree.Index():
                array, place = self.value(node.array), float(self.value(node.place))
                if not (place.is_integer() and 1 <= place <= len(array)):
                    raise InputError(mistakes.outside(place, len(array)))
                return array[int(place) - 1]
            case tree.Apply():
                return _apply(node.operation, [self.value(operand) for operand in node.operands])
            case tree.Reduce():
                return _reduce(node.operation, self.value(node.array))
            case tree.Conditional():
                return self.value(node.then if self.value(node.test) else node.otherwise)
            case tree.Logic():
                for operand in node.operands:
                    if bool(value := self.value(operand)) == (node.operation == "or"):
                        break
                return value
        return self.given(node)


def _apply(operation: str, operands: list[Any]) -> Any:
    if len(lengths := {len(operand) for operand in operands if operand.ndim}) > 1:
        raise InputError(mistakes.different_lengths(*sorted(lengths)))
    return _OPERATIONS[operation](*operands)


def _reduce(operation: str, array: Any) -> Any:
    if operation in ("min", "max") and not array.size:
        raise InputError(mistakes.NO_ENTRIES)
    return _REDUCTIONS[operation](array)
