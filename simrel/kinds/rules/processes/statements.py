"""Each block and formula of the tree as a Python function, which says where a mistake was met."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from simrel.kinds.rules import mistakes, tree
from simrel.kinds.rules.mistakes import Mistake
from simrel.kinds.rules.model import StateVariable
from simrel.kinds.rules.processes.expressions import Expressions, Function, finite, offset, store
from simrel.model.errors import InputError

if TYPE_CHECKING:
    from simrel.kinds.rules.processes.system import System

OfCopy = Callable[["System", int], Any]  # takes the system and `i`
_FAULTS = (Mistake, ZeroDivisionError, ValueError)


def _in_words(fault: Exception) -> str:
    if isinstance(fault, Mistake):
        return str(fault)
    return mistakes.DIVISION_BY_ZERO if isinstance(fault, ZeroDivisionError) else mistakes.NO_REAL_VALUE


class Statements(Expressions):
    """Makes the functions for the blocks and formulas of one model."""

    def formula(self, formula: tree.Formula, checked: Callable[[float], float] | None = None) -> OfCopy:
        """`checked` may refuse the value, or clip it."""
        value = self.function(formula.value)

        def read(system: "System", copy: int) -> Any:
            system.copy = copy
            try:
                return checked(value(system)) if checked else value(system)
            except _FAULTS as fault:
                raise system.mistake(formula.key, 1, _in_words(fault)) from None

        return read

    def block(self, block: tree.Block) -> OfCopy:
        """It runs the statements, and then checks the variables that they may have changed."""
        statements = self._sequence(block.statements)
        changed = [(self.model.variables[index], line) for index, line in block.assigned.items()]

        def run(system: "System", copy: int) -> None:
            system.copy, system.locals, system.local_names = copy, {}, block.locals
            try:
                statements(system)
                for variable, system.line in changed:
                    self._require_allowed(variable, system.state)
            except InputError:
                raise
            except _FAULTS as fault:
                raise system.mistake(block.key, system.line, _in_words(fault)) from None

        return run

    def _require_allowed(self, variable: StateVariable, state: list[float]) -> None:
        for value in variable.entries(state):
            if finite(value) != int(value) or int(value) not in variable.allowed:
                raise Mistake(mistakes.not_allowed(self.model, variable, value))

    def _sequence(self, statements: Sequence[tree.Statement]) -> Function:
        steps = [(statement.line, self._statement(statement)) for statement in statements]

        def run(system: "System") -> None:
            for system.line, step in steps:
                step(system)

        return run

    def _statement(self, node: tree.Statement) -> Function:
        match node:
            case tree.Assign(target=tree.Variable(index=index)):
                return self._assign_variable(self.model.variables[index], node)
            case tree.Assign():
                return self._assign_local(node)
            case tree.If():
                test, then, otherwise = (
                    self.function(node.test),
                    self._sequence(node.then),
                    self._sequence(node.otherwise),
                )
                return lambda system: then(system) if test(system) else otherwise(system)
            case tree.For():
                return self._for(node)
            case tree.Evaluate():
                return self.function(node.value)
            case tree.Push():
                return self._push(self.model.variables[node.queue], self.function(node.value))
            case tree.Event(event=event):
                return lambda system: system.events.append(event)
            case tree.Earn(reward=reward):
                amount = self.function(node.amount)
                return lambda system: system.earnings.append((reward, finite(amount(system))))
            case tree.Restart():
                return self._restart(node)
            case tree.SetPhase():
                return self._set_phase(node)
        raise AssertionError(f"the tree has an unknown node, {type(node).__name__}")

    def _assign_variable(self, variable: StateVariable, node: tree.Assign) -> Function:
        value, place = self.function(node.value), node.place and self.function(node.place)

        def assign(system: "System") -> None:
            new = value(system)
            if not variable.type.is_array:
                system.state[variable.first] = new
                return
            at = place(system) if place else None
            store(variable, system.state, _changed(variable.entries(system.state), at, new))

        return assign

    def _assign_local(self, node: tree.Assign) -> Function:
        value, place = self.function(node.value), node.place and self.function(node.place)
        index, holder = node.target.index, node.target.type

        def assign(system: "System") -> None:
            new = value(system)
            if holder.length is not None:
                new = _changed(system.locals.get(index, ()), place(system) if place else None, new)
                if len(new) > holder.length or (len(new) < holder.length and not holder.varying):
                    raise Mistake(mistakes.different_lengths(holder.length, len(new)))
            system.locals[index] = new

        return assign

    def _for(self, node: tree.For) -> Function:
        start, stop, body = self.function(node.start), self.function(node.stop), self._sequence(node.body)

        def loop(system: "System") -> None:
            for count in range(int(start(system)), int(stop(system))):
                system.locals[node.local] = float(count)
                body(system)

        return loop

    @staticmethod
    def _push(queue: StateVariable, value: Function) -> Function:
        def push(system: "System") -> None:
            new = value(system)
            store(queue, system.state, [*queue.entries(system.state), new])

        return push

    def _clocks(self, activity: int, copy: tree.Expression | None) -> Function:
        """The clocks that NAME or NAME[j] stands for."""
        every = self.model.activities[activity].clocks
        if copy is None:
            return lambda system: system.clocks[every.start : every.stop]
        place = self.function(copy)
        return lambda system: [system.clocks[every[offset(place(system), len(every))]]]

    def _restart(self, node: tree.Restart) -> Function:
        clocks = self._clocks(node.activity, node.copy)

        def restart(system: "System") -> None:
            for clock in clocks(system):
                clock.drop()

        return restart

    def _set_phase(self, node: tree.SetPhase) -> Function:
        clocks, phase = self._clocks(node.activity, node.copy), self.function(node.phase)

        def set_phase(system: "System") -> None:
            new = phase(system)
            for clock in clocks(system):
                if not (1 <= new <= clock.rules.record.phases and new == int(new)):
                    raise Mistake(mistakes.no_such_phase(clock.rules.record, new))
                clock.set_phase(int(new))

        return set_phase


def _changed(entries: Sequence[float], place: float | None, value: Any) -> list[float]:
    """An array after an assignment to one place of it, or to all of it."""
    if place is None:
        return value if isinstance(value, list) else [value] * len(entries)
    changed = list(entries)
    changed[offset(place, len(changed))] = value
    return changed
