"""From a checked program to the text of a rules model."""

from analytic.exchange.prism_import import syntax as s
from analytic.exchange.prism_import.activities import write_activities
from analytic.exchange.prism_import.comments import Comments
from analytic.exchange.prism_import.declarations import write_definitions, write_variables
from analytic.exchange.prism_import.document import Document, string
from analytic.exchange.prism_import.errors import UP_LINE
from analytic.exchange.prism_import.expressions import ExpressionWriter, numeral
from analytic.exchange.prism_import.listing import (
    initial_amounts,
    is_export,
    listing_of,
    start_distribution,
    start_structure,
    without_advice,
)
from analytic.exchange.prism_import.naming import RESERVED, Namespace
from analytic.exchange.prism_import.rewards import Reward
from analytic.exchange.prism_import.scope import Scope
from analytic.exchange.prism_import.starts import initial_state
from analytic.exchange.prism_import.tables import Tables
from simrel.model.measures import FAILURE
from simrel.reading.keys import FORMAT

_FEW_TERMS = 8  # a listed label or reward with more becomes a table


class Translation:
    """Making it writes the `document`, and collects the `notices`. Raises a Mistake."""

    def __init__(self, program: s.Program, scope: Scope, comments: Comments, up: s.Expression, name: str) -> None:
        self.document = Document(without_advice(comments.heading), comments)
        self._program, self._comments = program, comments
        self._names = Namespace([*scope.definitions, *scope.variables], RESERVED)
        self._events = Namespace((command.action for command in program.commands), {*RESERVED, FAILURE})
        self._writer = ExpressionWriter(scope, self._names)
        self.notices = [*self._names.notices("name"), *self._events.notices("action")]
        self._initial_amounts = initial_amounts(comments.heading)
        listing = listing_of(program)
        self._tables = listing and Tables(listing, self.document, self._names)
        self._start = start_structure(program) if listing else None

        write_definitions(self.document, self._writer)
        self._write_sets()
        self._write_top(name, up)
        self._write_variables()
        rewards = self._rewards()
        events = self._write_activities(rewards)
        for reward in rewards:
            self._write_reward(reward, events)

    def _write_top(self, name: str, up: s.Expression) -> None:
        self.document.add_top("format", str(FORMAT))
        self.document.add_top("kind", string("rules"))
        self.document.add_top("name", string(name))
        self.document.add_top("up", string(self._writer.text(up)), UP_LINE)

    def _write_sets(self) -> None:
        for label in self._program.labels:
            is_long = len(s.operands_of("|", label.value)) > _FEW_TERMS
            if self._tables and is_long and (holds := self._tables.listing.indicator(label.value)) is not None:
                text = self._tables.by_state(f"is_{label.name}", holds, label.line)
                self._writer.replaced[f'"{label.name}"'] = text
            else:
                text = self._writer.text(label.value)
            self.document.add("sets", label.name, string(text), label.line)

    def _write_variables(self) -> None:
        condition = self._program.initial_states
        starts: dict[str, s.Expression] = {}
        if condition and self._tables and self._start:
            self._tables.write_start(start_distribution(self._tables.listing, condition, self._start), condition.line)
        elif condition:
            starts, notices = initial_state(condition, self._writer.scope)
            self.notices += notices
        write_variables(self.document, self._program, starts, self._writer)

    def _rewards(self) -> list[Reward]:
        """A structure without a name is called after its place, by which a property would name it."""
        names = Namespace(structure.name for structure in self._program.rewards)
        return [
            Reward(structure.name or names.new(f"structure_{number}"), structure, self._writer)
            for number, structure in enumerate(self._program.rewards, 1)
            if structure is not self._start
        ]

    def _write_activities(self, rewards: list[Reward]) -> dict[str, list[str]]:
        if self._tables:
            self._tables.write_moves(self._comments, self._program.modules[0].line)
            if not is_export(self._comments.heading):
                self.notices.append("The file lists its moves one by one, so they are now tables in [constants].")
            return {}
        return write_activities(self.document, self._program, rewards, self._events, self._writer)

    def _write_reward(self, reward: Reward, events: dict[str, list[str]]) -> None:
        structure, is_long = reward.structure, len(reward.structure.items) > _FEW_TERMS
        if self._tables and is_long and (amounts := self._tables.listing.amounts(structure)) is not None:
            keys = {"rate": string(self._tables.by_state(f"{reward.name}_rate", amounts, structure.line))}
        else:
            keys = reward.keys(events)
        if amount := self._initial_amounts.get(structure.name):
            keys["initial"] = numeral(amount)
            self.notices.append(
                f"The reward {reward.name} earns {numeral(amount)} at time 0, as a comment of the export says. "
                "PRISM's totals leave this out."
            )
        lines = [structure.line, *(item.line for item in structure.items)]
        self.document.add_table("rewards", reward.name, keys, lines)
