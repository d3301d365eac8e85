"""The command line, and its exit status. Nothing heavy is imported until a command needs it."""

import atexit
import gc
import os
import sys
import traceback

from simrel.model.errors import SimrelError
from validation.cli.signals import orderly_termination
from validation.cli.streams import complain, guarded_streams

DONE, BAD_INPUT, BUG, INTERRUPTED = 0, 2, 3, 130


def main() -> None:
    """Run the command in `sys.argv`, and exit with a status that docs/commands.md explains."""
    # Matrices here are small or sparse, and the cores are for the paths.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a great many objects that last to the end. Walking them took a tenth of a short command,
    # half of it after the command had finished.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with orderly_termination(), guarded_streams():
            status = _run()
    except SimrelError as error:
        complain(f"simrel: {error}")
        status = BAD_INPUT
    except MemoryError:
        complain("simrel: out of memory; ask for fewer measures or times, or use a smaller model")
        status = BAD_INPUT
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BaseException:  # Python's own status for this is 1, which here would mean a disagreement
        complain(f"{traceback.format_exc()}simrel: this is a bug in simrel, and says nothing about the model")
        status = BUG
    sys.exit(status)


def _run() -> int:
    from validation.cli.commands import app

    try:
        # On Windows, Typer would otherwise replace a pattern such as count.* by the names of files.
        app(prog_name="simrel", windows_expand_args=False)
    except SystemExit as stop:
        if isinstance(stop.code, int) and _is_meant(stop):
            return stop.code
        raise
    return DONE


def _is_meant(stop: SystemExit) -> bool:
    """Whether a command chose the status, or Typer did for help, a usage error or Ctrl-C.

    Typer also exits, with status 1, on any EOFError, broken pipe or Abort, and it obeys an Exit from any library.
    """
    from typer import Exit

    origin = _origin(stop.__context__ if isinstance(stop.__context__, Exit) else stop)
    if origin.startswith("validation.cli."):
        return True
    return origin.startswith(("typer.", "click.")) and stop.code in (DONE, BAD_INPUT, INTERRUPTED)


def _origin(error: BaseException) -> str:
    """The module that raised the error."""
    *_, (frame, _line) = traceback.walk_tb(error.__traceback__)
    return str(frame.f_globals.get("__name__"))
