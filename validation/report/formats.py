"""Which format a file name asks for."""

from pathlib import Path

from simrel.model.errors import InputError

_MODULES = {".html": "html", ".htm": "html", ".md": "markdown", ".tex": "latex", ".xlsx": "workbook"}


def format_of(path: Path) -> str:
    """The module that writes it."""
    if path.suffix.lower() not in _MODULES:
        raise InputError(f"{path}: a report's name must end in .html, .md, .tex or .xlsx")
    return _MODULES[path.suffix.lower()]


def figure_path(report: Path, number: int, extension: str) -> Path:
    """Beside the report, under a name that Markdown and LaTeX both take as it is."""
    stem = "".join(c if c.isascii() and (c.isalnum() or c in "-_") else f"-{ord(c):x}" for c in report.stem)
    return report.with_name(f"{stem[:200]}-figure-{number}.{extension}")
