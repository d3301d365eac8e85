"""Printing: results on standard output, notices on standard error."""

import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from simrel.model.results import Result
from validation.cli.options import Format
from validation.cli.progress import solving
from validation.digits import Shown
from validation.output import as_csv, as_json
from validation.tables import Table

Screen = Iterable[Table | str]
_STYLES = {
    **dict.fromkeys(("agree", "holds"), "green"),
    **dict.fromkeys(("disagree", "differs", "DISAGREES"), "bold red"),
    **dict.fromkeys(("unresolved", "explained"), "yellow"),
}
_DISPENSABLE = ("estimate", "source", "if explained")  # go, in this order, when the terminal is too narrow
_FANCY_ROWS = 2000


def deliver(
    result: Result,
    output: Format,
    screen: Callable[[], Screen],
    report: Path | None = None,
    helper: Callable[[Result], dict[Path, bytes] | None] | None = None,
) -> None:
    """Print the result, and then write its report, so that a report that fails loses nothing.

    A `helper` may have the report's files sooner.
    """
    if output is Format.json:
        print(as_json(result))
    elif output is Format.csv:
        header = [] if result.rows else [*getattr(result, "axes", ()), "measure", "t", "exact", "approximate"]
        print(as_csv(result.rows, header), end="")
    else:
        show(screen())
    sys.stdout.flush()
    if output is not Format.table:
        notify(*getattr(result, "diagnosis", ()))
    notify(*result.notices)
    if report:
        from simrel.reading.files import write_whole
        from validation.report.writing import write_report

        if helper and (files := helper(result)):
            write_whole(files)
        else:
            with solving():  # its figures solve at more times
                write_report(result, report)
        notify(f"Report: {report.resolve()}")


def notify(*lines: str) -> None:
    """Print lines on standard error."""
    for line in lines:
        print(_printable(line), file=sys.stderr)


def show(screen: Screen) -> None:
    """Print lines and tables on standard output. A table without rows is left out."""
    console = Console(highlight=False, markup=False, emoji=False)
    for part in screen:
        if isinstance(part, str):
            print(_printable(part))
        else:
            _show_table(console, part)


def _printable(text: str) -> str:
    """A name in a file must not be able to move the cursor."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _show_table(console: Console, table: Table) -> None:
    if not table.rows:
        return
    columns = list(zip(table.header, *table.rows, strict=True))

    def width() -> int:
        return sum(max(map(len, column)) + 2 for column in columns)

    for name in _DISPENSABLE:
        if console.is_terminal and width() > console.width:
            columns = [column for column in columns if column[0] != name]
    if len(table.rows) > _FANCY_ROWS:  # Rich would take minutes
        widths = [max(map(len, column)) for column in columns]
        print("\n".join(_printable("  ".join(map(str.ljust, row, widths))) for row in zip(*columns, strict=True)))
        return
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading, first, *_ in columns:
        drawn.add_column(Text(_printable(heading)), justify="right" if isinstance(first, Shown) else "left")
    for row in list(zip(*columns, strict=True))[1:]:
        drawn.add_row(*(Text(_printable(cell), _STYLES.get(cell, "")) for cell in row))
    # Wide enough never to cut a number short, even if the terminal then has to wrap.
    Console(width=2 * width() + 20, highlight=False).print(Text(), drawn, Text())
