"""The options that commands share. The library checks their values, so that both interfaces say the same."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


ModelName = Annotated[str, Argument(metavar="MODEL", help="A model file, or an example's name.")]
Times = Annotated[str | None, Option(metavar="1,5,10", help="The times to report, in place of the model's.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable.")]
Measures = Annotated[str | None, Option(metavar="NAMES", help="Only these, as in 'availability,count.*'.")]
Output = Annotated[Format, Option("--format", help="What to print.")]
All = Annotated[bool, Option("--all", help="Show every row in the table, and not just the headline.")]

Engine = Annotated[str, Option(metavar="simpy|compiled|both", help="The simulator.")]
Paths = Annotated[str | None, Option(metavar="N", help="Paths, and cycles, per engine. Default: some seconds' worth.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same digits, on any number of workers.")]
Confidence = Annotated[str, Option(metavar="P", help="The confidence of the intervals.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads or processes. Default: one per core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Precision = Annotated[str | None, Option(metavar="0.5%", help="Simulate until every row's half-width is within this.")]
Absolute = Annotated[float, Option(metavar="X", help="A half-width that is narrow enough for any value, even near 0.")]
MaxTime = Annotated[float | None, Option(metavar="SECONDS", help="Stop simulating then. Default with --precision: 60.")]

Report = Annotated[Path | None, Option(metavar="FILE", help="Write a report: .html, .md, .tex or .xlsx.")]
NoReport = Annotated[bool, Option("--no-report", help="Write no report.")]
