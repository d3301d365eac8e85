"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from decimal import ROUND_HALF_UP, Context, Decimal
from pathlib import Path
from typing import Any

from simrel.model import limits
from simrel.model.errors import InputError, Refusal, SimrelError


class StoredNumber(str):
    """A spreadsheet's number in full. `shown` has the digits that its number format displays."""

    shown: str


def read_sheets(content: bytes, path: Path) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            raise Refusal(f"{path}: unpacks to more than the limit of {limits.FILE_BYTES // 10**6} MB")
        for sheet in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            # The rows under a merged cell would be read as empty, which for a claim's t means the long run.
            if merged := re.search(rb'mergeCell ref="(([A-Z]+)(\d+):\2(?!\3")\d+)"', archive.read(sheet)):
                raise InputError(f"{path}: the cells {merged[1].decode()} are merged; unmerge them and fill in each")
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles that it drops
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data) for data in (True, False)
            )
            visible = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
            return {title: _rows(values[title], formulas[title], path) for title in visible}
    except SimrelError:
        raise
    except Exception as error:  # a damaged workbook fails in a dozen ways inside zipfile, the XML parser and openpyxl
        raise InputError(f"{path}: not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from None


def _rows(values: Any, formulas: Any, path: Path) -> list[list[str]]:
    rows, cells = [], 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut the table short
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        cells += len(row)
        if cells > limits.SHEET_CELLS:
            raise Refusal(f"{path}: more than the limit of {limits.SHEET_CELLS:,} cells; save it as CSV")
        for cell, source in zip(row, written, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type != "str":
                raise InputError(
                    f"{path}: cell {source.coordinate} holds the formula {source.value!r} but not its result; "
                    "open the workbook in a spreadsheet program and save it"
                )
        rows.append([_text(cell) for cell in row])
    return rows


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return str(cell.value).strip()
    number = StoredNumber(repr(cell.value))
    number.shown = _shown(Decimal(f"{cell.value:.15g}"), cell.number_format or "")
    return number


def _shown(value: Decimal, number_format: str) -> str:
    pattern = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", number_format).split(";")[0]
    digits = re.search(r"[0#?](?:\.(0*)([#?]*))?(E[-+])?[^0#?.,]*(?:0+$|$)|[0#?]\.(0*)([#?]*)", pattern, re.IGNORECASE)
    if not digits or "/" in pattern:
        return str(value)
    fixed, optional = (len(digits[i] or digits[i + 3] or "") for i in (1, 2))
    leading = value.adjusted() if "E" in pattern.upper() else -2 if "%" in pattern else 0
    last = min(leading - fixed, max(int(value.as_tuple().exponent), leading - fixed - optional))
    return str(value.quantize(Decimal(1).scaleb(last), ROUND_HALF_UP, Context(prec=400)))
