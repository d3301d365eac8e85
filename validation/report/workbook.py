"""A report as an xlsx workbook: its text, a sheet per table with real numbers, and its figures."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from simrel.model.errors import Refusal
from validation.digits import Shown
from validation.report.document import Code, Document, Heading, Picture
from validation.report.style import render
from validation.tables import Table

_SHEET_ROWS = 2**20 - 1
_PIXELS_PER_INCH, _PIXELS_PER_ROW = 110, 20


def _put(sheet: Any, row: int, texts: Iterable[str], *, bold: bool = False) -> None:
    for column, text in enumerate(texts, 1):
        cell = sheet.cell(row, column)
        if isinstance(text, Shown) and text.value is not None:
            digits = re.fullmatch(r"-?\d+(\.\d+)?(e.*)?", text)
            places = "0." + "0" * (len(digits[1]) - 1) if digits and digits[1] else "0"
            cell.value, cell.number_format = (
                text.value,
                places + "E+00" * bool(digits[2]) if digits else "0." + "0" * 15,
            )
        elif text:
            cell.value = ILLEGAL_CHARACTERS_RE.sub("?", text)
            cell.data_type, cell.quotePrefix = "s", text.startswith(("=", "+", "-", "@"))  # never a formula
        if bold:
            cell.font = Font(bold=True)


def _add_table(book: Any, table: Table) -> str:
    if len(table.rows) > _SHEET_ROWS:
        raise Refusal(f"{len(table.rows):,} rows are more than a spreadsheet holds; use --format csv")
    sheet = book.create_sheet(re.sub(r"[^\w -]", "", table.title.partition(":")[0])[:28])
    for number, row in enumerate([table.header, *table.rows], 1):
        _put(sheet, number, row, bold=number == 1)
    for number, column in enumerate(zip(table.header, *table.rows, strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(60, 6 + max(map(len, column)))
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    return str(sheet.title)


def files(document: Document, path: Path) -> dict[Path, bytes]:
    book = Workbook()
    summary, lines, pictures = book.active, [(document.title, True), (document.lead, True)], []
    for block in document.blocks:
        if isinstance(block, Heading):
            lines += [("", False), (block.text, True)]
        elif isinstance(block, Code):
            lines += [(line, False) for line in block.text.splitlines()]
        elif isinstance(block, Picture):
            pictures.append(block)
            lines.append((f"{block.title}: see the sheet Figures.", False))
        elif isinstance(block, str):
            lines.append((block, False))
        elif block.rows:
            lines.append((f"{block.title}: see the sheet {_add_table(book, block)}.", False))
    summary.title, summary.column_dimensions["A"].width = "Summary", 130
    for row, (line, bold) in enumerate(lines, 1):
        _put(summary, row, [line], bold=bold)
        summary.cell(row, 1).alignment = Alignment(wrap_text=True)
    sheet, row = book.create_sheet("Figures") if pictures else summary, 1
    for picture in pictures:
        image = Image(io.BytesIO(render(picture, "png")))
        image.width, image.height = (inches * _PIXELS_PER_INCH for inches in picture.size)
        sheet.add_image(image, f"A{row}")
        row += int(image.height / _PIXELS_PER_ROW) + 4
        _put(sheet, row - 3, [picture.caption])
    book.save(file := io.BytesIO())
    return {path: file.getvalue()}
