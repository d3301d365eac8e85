"""A report as Markdown, with PNG figures beside it."""

import re
from html import escape
from pathlib import Path

from validation.digits import Shown
from validation.report.document import Code, Document, Heading, Picture
from validation.report.formats import figure_path
from validation.report.style import render
from validation.tables import Table


def _text(text: str) -> str:
    # An underscore within a word marks nothing, and measures are full of them.
    marked = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escape(marked, quote=False)


def _paragraph(text: str) -> str:
    return re.sub(r"^(\d*)([-+=.)])", r"\1\\\2", _text(text))


def _table(table: Table) -> str:
    rules = ["--:" if isinstance(cell, Shown) else "---" for cell in table.rows[0]]
    lines = [list(map(_text, table.header)), rules, *(list(map(_text, row)) for row in table.rows)]
    return f"### {_text(table.title)}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def files(document: Document, path: Path) -> dict[Path, bytes]:
    parts = [f"# {_text(document.title)}", f"**{_text(document.lead)}**"]
    figures: dict[Path, bytes] = {}
    for block in document.blocks:
        if isinstance(block, Heading):
            parts.append(f"## {_text(block.text)}")
        elif isinstance(block, Code):
            fence = "`" * max(3, 1 + max(map(len, re.findall("`+", block.text)), default=0))
            parts.append(f"{fence}\n{block.text.rstrip()}\n{fence}")
        elif isinstance(block, Picture):
            figure = figure_path(path, len(figures) + 1, "png")
            figures[figure] = render(block, "png")
            parts += [f"![{_text(block.title)}]({figure.name})", _paragraph(block.caption)]
        elif isinstance(block, str):
            parts.append(_paragraph(block))
        elif block.rows:
            parts.append(_table(block))
    return figures | {path: ("\n\n".join(parts) + "\n").encode(errors="replace")}
