"""Writing an activity for each transition."""

from collections.abc import Sequence

from analytic.exchange.prism_import import syntax as s
from analytic.exchange.prism_import.document import Document, block, quantity, string
from analytic.exchange.prism_import.expressions import ExpressionWriter
from analytic.exchange.prism_import.naming import Namespace
from analytic.exchange.prism_import.rewards import Reward
from analytic.exchange.prism_import.statements import in_sequence
from analytic.exchange.prism_import.transitions import Group, Transition, groups_of


def write_activities(
    document: Document, program: s.Program, rewards: Sequence[Reward], events: Namespace, writer: ExpressionWriter
) -> dict[str, list[str]]:
    """Returns the events of each action. Those of the empty action are the activities that have none."""
    by_action: dict[str, list[str]] = {}
    for group in groups_of(program):
        names = _names(group, events)
        first = [statement for reward in rewards if (statement := reward.statement(group.action))]
        if group.action:
            by_action[group.action] = [events[group.action]]
            if len(names) > 1:
                first.insert(0, f'event("{events[group.action]}")')
        else:
            by_action.setdefault("", []).extend(names)
        remarks = _remarks(group, names)
        for name, transition in zip(names, group.transitions, strict=True):
            keys = _keys(transition, first, writer)
            document.add_table("activities", name, keys, transition.lines, remarks.get(name, ()))
    return by_action


def _names(group: Group, events: Namespace) -> list[str]:
    """The only transition of an action has the action's name. Others are numbered."""
    if group.action and len(group.transitions) == 1:
        return [events[group.action]]
    return [events.new(f"{group.action or group.module}_{number + 1}") for number in range(len(group.transitions))]


def _remarks(group: Group, names: list[str]) -> dict[str, list[str]]:
    """A warning above the first of the activities that one action, or one command, has been split into."""
    parts: dict[object, list[str]] = {}
    for name, transition in zip(names, group.transitions, strict=True):
        parts.setdefault(group.action or id(transition.choices[0][0]), []).append(name)
    whole = f"the action {group.action}" if group.action else "one command"
    return {
        first: [
            f"{first} {'and' if len(rest) == 1 else 'to'} {rest[-1]} come from {whole}, but each has its own clock.",
            "Join them before you put a time in place of their rates.",
        ]
        for first, *rest in parts.values()
        if rest
    }


def _keys(transition: Transition, first: list[str], writer: ExpressionWriter) -> dict[str, str]:
    keys = {}
    if guard := transition.guard:
        keys["while"] = string(writer.text(guard))
    keys["rate"] = quantity(writer.text(transition.rate))
    if statements := [*first, *in_sequence(transition.assignments, writer)]:
        keys["then"] = block(statements)
    return keys
