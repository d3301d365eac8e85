"""Each expression of the tree as a Python function. Arrays are lists, which no function changes in place."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from simrel.kinds.rules import mistakes, tree
from simrel.kinds.rules.mistakes import NOTHING_LEFT, ROUNDING, Mistake
from simrel.kinds.rules.model import RulesModel, StateVariable
from simrel.model.expressions import SCALAR
from simrel.sampling.chance import Choice

if TYPE_CHECKING:
    from simrel.kinds.rules.processes.system import System

Function = Callable[["System"], Any]

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **SCALAR,
    **{"//": operator.floordiv, "%": operator.mod, "not": operator.not_, "abs": abs},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    "floor": lambda x: float(math.floor(x)) if math.isfinite(x) else x,
    "ceil": lambda x: float(math.ceil(x)) if math.isfinite(x) else x,
}


def _with_entries(array: Sequence[float]) -> Sequence[float]:
    if not array:
        raise Mistake(mistakes.NO_ENTRIES)
    return array


_REDUCTIONS: dict[str, Callable[[Sequence[float]], Any]] = {
    **{"len": len, "sum": sum, "any": any, "all": all},
    "find": lambda array: next((place for place, entry in enumerate(array, 1) if entry), 0),
    "min": lambda array: reduce(SCALAR["min"], _with_entries(array)),
    "max": lambda array: reduce(SCALAR["max"], _with_entries(array)),
}


def offset(place: float, length: int) -> int:
    """From a place, which counts from 1, to an index of a list."""
    if not (1 <= place <= length and place == int(place)):
        raise Mistake(mistakes.outside(place, length))
    return int(place) - 1


def finite(value: float) -> float:
    if not math.isfinite(value):
        raise Mistake(mistakes.NOT_FINITE)
    return value


def probability(value: float) -> float:
    if not -ROUNDING <= finite(value) <= 1 + ROUNDING:
        raise Mistake(mistakes.not_a_probability(value))
    return min(max(value, 0.0), 1.0)


class Expressions:
    """Makes the functions for one model. A definition that is used twice is made once."""

    def __init__(self, model: RulesModel) -> None:
        self.model = model
        self._made: dict[tree.Expression, Function] = {}

    def function(self, node: tree.Expression) -> Function:
        """It gives the node's value in a system. It may raise a Mistake, or an error of Python's arithmetic."""
        if node not in self._made:
            self._made[node] = self._make(node)
        return self._made[node]

    def _make(self, node: tree.Expression) -> Function:
        match node:
            case tree.Number(value=number):
                return lambda system: number
            case tree.Constant():
                constant = np.asarray(self.model.constants[node.name]).tolist()
                return lambda system: constant
            case tree.CopyNumber():
                return lambda system: system.copy
            case tree.Variable():
                return _variable(self.model.variables[node.index])
            case tree.Phase():
                return self._phase(node)
            case tree.Local():
                return _local(node)
            case tree.Index():
                return _index(self.function(node.array), self.function(node.place))
            case tree.Array():
                items = [self.function(item) for item in node.items]
                return lambda system: [item(system) for item in items]
            case tree.Apply():
                return self._apply(node)
            case tree.Reduce():
                reduction, array = _REDUCTIONS[node.operation], self.function(node.array)
                return lambda system: reduction(array(system))
            case tree.Logic():
                return _logic([self.function(operand) for operand in node.operands], node.operation == "or")
            case tree.Conditional():
                test, then, otherwise = map(self.function, (node.test, node.then, node.otherwise))
                return lambda system: then(system) if test(system) else otherwise(system)
            case tree.Chance():
                chance = self.function(node.probability)
                return lambda system: system.dice.happens(probability(chance(system)))
            case tree.Draw():
                chances = self.function(node.probabilities)
                return lambda system: system.dice.pick(_choice_of(chances(system)))
            case tree.Pop():
                return _pop(self.model.variables[node.queue])
            case tree.Keep():
                return _keep(node.local, self.function(node.value))
        raise AssertionError(f"the tree has an unknown node, {type(node).__name__}")

    def _phase(self, node: tree.Phase) -> Function:
        clocks = self.model.activities[node.activity].clocks
        first, last = self.model.first_phase + clocks.start, self.model.first_phase + clocks.stop
        if node.type.is_array:
            return lambda system: system.state[first:last]
        return lambda system: system.state[first]

    def _apply(self, node: tree.Apply) -> Function:
        operation, operands = _OPERATIONS[node.operation], [self.function(operand) for operand in node.operands]
        if node.type.is_array:
            return lambda system: _entry_by_entry(operation, [operand(system) for operand in operands])
        first, last = operands[0], operands[-1]
        if len(operands) == 1:
            return lambda system: operation(first(system))
        # Counts and truths are Python's whole numbers, which would grow without limit where a float becomes infinite.
        return lambda system: float(operation(first(system), last(system)))


def _variable(variable: StateVariable) -> Function:
    first = variable.first
    if variable.type.is_array:
        return lambda system: variable.entries(system.state)
    return lambda system: system.state[first]


def _local(node: tree.Local) -> Function:
    def read(system: "System") -> Any:
        if node.index not in system.locals:
            raise Mistake(mistakes.unset(system.local_names[node.index][0]))
        return system.locals[node.index]

    return read


def _index(array: Function, place: Function) -> Function:
    def entry(system: "System") -> Any:
        entries = array(system)
        return entries[offset(place(system), len(entries))]

    return entry


def _entry_by_entry(operation: Callable[..., Any], values: list[Any]) -> list[Any]:
    lengths = [len(value) for value in values if isinstance(value, list)]
    if lengths[0] != lengths[-1]:
        raise Mistake(mistakes.different_lengths(lengths[0], lengths[-1]))
    arrays = [value if isinstance(value, list) else [value] * lengths[0] for value in values]
    return list(map(float, map(operation, *arrays)))


def _logic(operands: list[Function], stops_at: bool) -> Function:
    def first_that_decides(system: "System") -> Any:
        for operand in operands:
            if bool(value := operand(system)) == stops_at:
                break
        return value

    return first_that_decides


def _choice_of(chances: list[float]) -> Choice:
    weights = [probability(chance) for chance in chances]
    left = 1 - math.fsum(weights)
    if left < -NOTHING_LEFT:
        raise Mistake(mistakes.too_likely(1 - left))
    return Choice([left if left > NOTHING_LEFT else 0.0, *weights])


def _pop(queue: StateVariable) -> Function:
    def pop(system: "System") -> Any:
        if not (entries := queue.entries(system.state)):
            raise Mistake(mistakes.empty(queue))
        store(queue, system.state, entries[1:])
        return entries[0]

    return pop


def _keep(local: int, value: Function) -> Function:
    def keep(system: "System") -> Any:
        system.locals[local] = value(system)
        return system.locals[local]

    return keep


def store(variable: StateVariable, state: list[float], entries: Sequence[float]) -> None:
    """Give an array or a queue these entries."""
    room = variable.type.length or 0
    if not variable.type.varying and len(entries) != room:
        raise Mistake(mistakes.different_lengths(room, len(entries)))
    if len(entries) > room:
        raise Mistake(mistakes.full(variable))
    state[variable.slots] = [len(entries), *entries, *[0] * (room - len(entries))] if variable.type.varying else entries
