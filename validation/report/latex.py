"""A report as a LaTeX document with booktabs tables, and PDF figures beside it."""

import re
import unicodedata
from pathlib import Path

from validation.digits import Shown
from validation.report.document import Code, Document, Heading, Picture
from validation.report.formats import figure_path
from validation.report.style import render
from validation.tables import Table

_PREAMBLE = r"""% Run pdflatex twice, so that the columns of long tables line up.
\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=15mm]{geometry}
\usepackage{lmodern,array,booktabs,longtable,graphicx}
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}\setlength{\tabcolsep}{3pt}\sloppy
\begin{document}"""
_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # after \\ or in a ligature, these would mean something else
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{MINUS SIGN}": "$-$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{INFINITY}": r"$\infty$",
}
_TYPESETTABLE = re.compile(
    "[ -~\xa1-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e"
    "\u2013\u2014\u2018\u2019\u201c\u201d\u2026\u20ac]"
)
_CAPITAL_GREEK = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
_LINE = 150  # characters of a table, in its small type


def _character(character: str) -> str:
    if character in _SPECIAL or _TYPESETTABLE.match(character):
        return _SPECIAL.get(character, character)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if (
            greek[1] == "SMALL" and name != "omicron" and "\u03b1" <= character <= "\u03c9"
        ) or name.title() in _CAPITAL_GREEK:
            return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex would stop at it


def _text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_character, " ".join(text.split()))))


def _cell(cell: str) -> str:
    if isinstance(cell, Shown) and cell.value is not None:
        return "$" + re.sub(r"[eE]\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", cell) + "$"
    return _text(cell)


def _table(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    long = [width > 30 for width in widths]
    share = (
        max(12, _LINE - sum(w + 2 for w, is_long in zip(widths, long, strict=True) if not is_long))
        / _LINE
        / max(1, sum(long))
    )
    columns = "".join(
        "r"
        if isinstance(cell, Shown)
        else rf">{{\raggedright\arraybackslash}}p{{{0.9 * share:.2f}\textwidth}}"
        if is_long
        else "l"
        for cell, is_long in zip(table.rows[0], long, strict=True)
    )
    size = r"\tiny" if sum(widths) > _LINE - 20 else r"\scriptsize"
    lines = [rf"{{{size}\begin{{longtable}}{{{columns}}}", rf"\caption{{{_text(table.title)}}}\\", r"\toprule"]
    header = " & ".join(map(_text, table.header)) + r" \\ \midrule"
    lines += [header, r"\endfirsthead", r"\toprule", header, r"\endhead"]
    lines += (" & ".join(map(_cell, row)) + r" \\" for row in table.rows)
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}}"])


def files(document: Document, path: Path) -> dict[Path, bytes]:
    parts = [_PREAMBLE, rf"{{\LARGE {_text(document.title)}\par}}", rf"\textbf{{{_text(document.lead)}}}"]
    figures: dict[Path, bytes] = {}
    for block in document.blocks:
        if isinstance(block, Heading):
            parts.append(rf"\section*{{{_text(block.text)}}}")
        elif isinstance(block, Code):
            lines = (rf"\mbox{{}}{_text(line)}\par" for line in block.text.splitlines())
            parts.append("\n".join([r"{\ttfamily\scriptsize\raggedright\setlength{\parskip}{0pt}", *lines, "}"]))
        elif isinstance(block, Picture):
            figure = figure_path(path, len(figures) + 1, "pdf")
            figures[figure] = render(block, "pdf")
            graphic = rf"\includegraphics[width={0.95 if block.wide else 0.6}\textwidth]{{{figure.name}}}"
            parts.append(
                rf"\begin{{minipage}}{{\textwidth}}\centering{graphic}"
                rf"\par\small {_text(block.caption)}\end{{minipage}}\medskip"
            )
        elif isinstance(block, str):
            parts.append(_text(block))
        elif block.rows:
            parts.append(_table(block))
    return figures | {path: "\n\n".join([*parts, "\\end{document}\n"]).encode()}
