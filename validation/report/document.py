"""A report, apart from its format. All its text is plain: each format escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from validation.tables import Table

Axes = Any  # matplotlib's; naming its type here would import it with every command


@dataclass(frozen=True)
class Heading:
    """The title of a section."""

    text: str


@dataclass(frozen=True)
class Code:
    """Text whose lines are kept, in a font of fixed width."""

    text: str


@dataclass(frozen=True)
class Picture:
    """One chart. Charts are kept single, so that they stay legible when a narrow screen stacks them."""

    title: str
    caption: str  # says how to read it
    draw: Callable[[Axes], None]
    size: tuple[float, float] = (5.4, 3.6)  # inches
    drawn: dict[tuple[str, int], bytes] = field(default_factory=dict, compare=False)  # ahead of time, by type and dpi

    @property
    def wide(self) -> bool:
        return self.size[0] > 6.5


Element = Heading | Code | Picture | Table | str  # a string is a paragraph


@dataclass(frozen=True)
class Document:
    """A title, a conclusion, and the elements that follow them, in order."""

    title: str
    lead: str  # the conclusion
    elements: Sequence[Element]
    tone: str = ""  # the verdict, if there is one
