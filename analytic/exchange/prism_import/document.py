"""The TOML text of a model, with comments, and the line of the source that each key came from."""

import json
import re
from collections.abc import Mapping, Sequence

from analytic.exchange.prism_import import limits
from analytic.exchange.prism_import.comments import Comments
from analytic.exchange.prism_import.errors import Unsupported

_TABLES = ("parameters", "constants", "variables", "definitions", "activities", "sets", "rewards")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


def string(text: str) -> str:
    """Any text as a TOML string on one line."""
    text = _printable(text)
    return f"'{text}'" if '"' in text and "'" not in text else json.dumps(text, ensure_ascii=False)


def quantity(text: str) -> str:
    """An expression as a TOML value: a number needs no quotes."""
    return text if _PLAIN_NUMBER.fullmatch(text) else string(text)


def block(statements: Sequence[str]) -> str:
    """Statements as a TOML string: on one line if they fit, and otherwise each on its own."""
    if len(line := "; ".join(statements)) <= 100 or len(statements) == 1:
        return string(line)
    return "\n".join(['"""', *statements, '"""'])


def inline(entries: Mapping[str, str]) -> str:
    """An inline table of values that are TOML already."""
    return "{ " + ", ".join(f"{key} = {value}" for key, value in entries.items()) + " }"


def commented(text: str, comment: str) -> str:
    """A line with a comment at its end, if there is one."""
    return f"{text}   # {_printable(comment)}" if comment else text


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def _comment_lines(comments: Sequence[str]) -> list[str]:
    return [f"# {_printable(comment)}".rstrip() for comment in comments]


class Document:
    """Takes entries in any order, and puts each in its table. Keys are plain names, and values are TOML already."""

    def __init__(self, heading: Sequence[str], comments: Comments) -> None:
        self.source_lines: dict[str, int] = {}  # by key, such as "variables.x"
        self._heading, self._comments = heading, comments
        self._length = 0  # of the tables within tables, which can be far longer than their source
        self._top: list[str] = []
        self._tables: dict[str, list[str]] = {table: [] for table in _TABLES}

    def add_top(self, key: str, value: str, line: int | None = None) -> None:
        """A key above the first table."""
        self._top.append(f"{key} = {value}")
        if line is not None:
            self.source_lines[key] = line

    def add(self, table: str, name: str, value: str, line: int, remark: str | None = None) -> None:
        """A key of a table. It has the comments of its line in the source, unless a remark is given."""
        above, beside = self._comments.take(line) if remark is None else ([], remark)
        lines = self._tables[table]
        if not lines:
            lines += ["", f"[{table}]"]
        lines += [*_comment_lines(above), commented(f"{name} = {value}", beside)]
        self.source_lines[f"{table}.{name}"] = line

    def add_table(
        self, table: str, name: str, entries: Mapping[str, str], lines: Sequence[int], remarks: Sequence[str] = ()
    ) -> None:
        """A table within a table, with the comments of these lines and the remarks. It comes from the first line."""
        comments = [comment for line in lines for comment in _all_of(*self._comments.take(line))]
        keys = [f"{key} = {value}" for key, value in entries.items()]
        self._length += sum(map(len, keys))
        if self._length > limits.RULES_TEXT:
            raise Unsupported(lines[0], f"the rules take more than the limit of {limits.RULES_TEXT:,} characters")
        self._tables[table] += ["", *_comment_lines([*comments, *remarks]), f"[{table}.{name}]", *keys]
        self.source_lines[f"{table}.{name}"] = lines[0]

    def add_heading(self, table: str, line: int) -> None:
        """The comments of a line, as those of a module, for the entries that follow."""
        lines = self._tables[table]
        if comments := _all_of(*self._comments.take(line)):
            lines += [] if lines else ["", f"[{table}]"]
            lines += _comment_lines(comments)

    def text(self) -> str:
        """The whole file."""
        heading = [*_comment_lines(self._heading), ""] if self._heading else []
        return "\n".join([*heading, *self._top, *(line for lines in self._tables.values() for line in lines)]) + "\n"


def _all_of(above: list[str], beside: str) -> list[str]:
    return [*above, beside] if beside else above
