"""From any result to a report on disk."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from simrel.model.errors import InputError, quoted
from simrel.model.results import Result
from simrel.reading.files import require_writable, write_whole
from validation.report.document import Document
from validation.report.formats import format_of

# By name, so that a report imports only its own page. All of them would take longer than most solves.
_PAGES = {
    "Validation": ("validation", "page"),
    "Solution": ("results", "solution"),
    "Simulation": ("results", "simulation"),
    "Check": ("results", "check"),
    "MatrixComparison": ("matrices", "page"),
    "SampleComparison": ("samples", "page"),
    "Trace": ("results", "trace"),
    "Fit": ("results", "fit"),
    "Sweep": ("policies", "sweep"),
    "Optimum": ("policies", "optimum"),
    "Sensitivity": ("policies", "sensitivity"),
    "Papers": ("papers", "page"),
}


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result as .html, .md, .tex or .xlsx, whole or not at all. Markdown and LaTeX get figures beside them."""
    if not isinstance(result, Result) or type(result).__name__ not in _PAGES:
        raise InputError(f"{quoted(result)} is not a result of simrel")
    format_of(Path(path))
    require_writable(Path(path))
    module, name = _PAGES[type(result).__name__]
    page = getattr(import_module(f"validation.report.pages.{module}"), name)
    write_document(page(result), Path(path))


def write_document(document: Document, path: Path) -> None:
    """Write it in the format that the path's ending names."""
    write_whole(writer_for(path)(document, path))


def writer_for(path: Path) -> Callable[[Document, Path], dict[Path, bytes]]:
    """What makes the contents of a report's files, in the format that the path's ending names."""
    files: Callable[[Document, Path], dict[Path, bytes]] = import_module(f"validation.report.{format_of(path)}").files
    return files
