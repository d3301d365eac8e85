"""The commands that give verdicts."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from validation.cli import options as o
from validation.cli.options import Format

DISAGREEMENT = 1  # the exit status


def validate(
    model: o.ModelName,
    times: o.Times = None,
    settings: o.Set = None,
    measures: o.Measures = None,
    engine: o.Engine = "both",
    paths: o.Paths = None,
    seed: o.Seed = 0,
    confidence: o.Confidence = "0.99",
    tolerance: Annotated[
        str,
        Option(metavar="P", help="A result agrees only if the relative half-width of its interval is at most this."),
    ] = "5%",
    precision: o.Precision = None,
    absolute: o.Absolute = 0.0,
    max_time: o.MaxTime = None,
    strict: Annotated[bool, Option("--strict", help="Also exit with status 1 if any row is unresolved.")] = False,
    against: Annotated[
        str | None, Option(metavar="MODEL", help="Compute the exact values from this other model.")
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    output: o.Output = Format.table,
    everything: o.All = False,
    report: o.Report = None,
    no_report: o.NoReport = False,
) -> None:
    """Simulate, solve, and say whether the two agree."""
    import validation
    from simrel.sampling.settings import Settings
    from validation.cli import arguments, progress, screens, terminal
    from validation.report.helper import Request, drawing_ahead

    effort = arguments.simulating(
        engine=engine,
        paths=paths,
        seed=seed,
        confidence=confidence,
        precision=precision,
        absolute=absolute,
        max_time=max_time,
        workers=workers,
        scheduler=scheduler,
    )
    loaded, path = arguments.open_model(model, settings), arguments.report_path(report, no_report, Path(model).stem)
    other = arguments.open_model(against, None) if against else None
    chosen = arguments.selection(times, measures)
    shown = {"everything": everything, "every_measure": bool(measures), "every_time": bool(times)}
    with ExitStack() as stack:
        helper = None
        # A helper needs a core of its own, and most of what it saves is the import of Matplotlib.
        if path and Settings(**effort).cores > 1 and "matplotlib" not in sys.modules:
            helper = stack.enter_context(drawing_ahead(Request(loaded, other, **chosen, seed=seed, path=path)))
        with progress.progress() as bar:
            result = validation.validate(loaded, **chosen, **effort, tolerance=tolerance, against=other, progress=bar)
        terminal.deliver(result, output, lambda: screens.validation(result, **shown), path, helper)
    if result.verdict == "disagree" or (strict and result.counts["unresolved"]):
        raise Exit(DISAGREEMENT)


def check(
    model: o.ModelName,
    claims: Annotated[str, Argument(help="A CSV or xlsx file of claimed values, or an example's name.")],
    times: Annotated[
        str | None, Option(metavar="1,5,10", help="Only the claims at these times and in the long run.")
    ] = None,
    settings: o.Set = None,
    measures: o.Measures = None,
    engine: o.Engine = "compiled",
    paths: o.Paths = None,
    seed: o.Seed = 0,
    confidence: o.Confidence = "0.99",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    output: o.Output = Format.table,
    everything: Annotated[bool, Option("--all", hidden=True)] = True,
    report: o.Report = None,
    no_report: o.NoReport = False,
) -> None:
    """Check claimed values, such as those in a paper, against a model."""
    import validation
    from validation.cli import arguments, progress, screens, terminal

    effort = arguments.simulating(
        engine=engine, paths=paths, seed=seed, confidence=confidence, workers=workers, scheduler=scheduler
    )
    loaded, path = arguments.open_model(model, settings), arguments.report_path(report, no_report)
    with progress.progress() as bar:
        result = validation.check(loaded, claims, **arguments.selection(times, measures), **effort, progress=bar)
    terminal.deliver(result, output, lambda: screens.check(result), path)
    if not result.passed:
        raise Exit(DISAGREEMENT)


def papers(
    engine: o.Engine = "compiled",
    paths: o.Paths = None,
    seed: o.Seed = 0,
    confidence: o.Confidence = "0.99",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    output: o.Output = Format.table,
    everything: o.All = False,
    report: o.Report = None,
    no_report: o.NoReport = False,
) -> None:
    """Reproduce the five source papers, in one report."""
    import validation
    from validation.cli import arguments, progress, screens, terminal

    effort = arguments.simulating(
        engine=engine, paths=paths, seed=seed, confidence=confidence, workers=workers, scheduler=scheduler
    )
    path = arguments.report_path(report, no_report, "papers")
    with progress.progress() as bar:
        result = validation.papers(**effort, figures=path is not None, progress=bar)
    terminal.deliver(result, output, lambda: screens.papers(result, everything), path)
