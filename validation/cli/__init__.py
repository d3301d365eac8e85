"""The command line. Nothing heavy is imported until a command needs it."""

import os
import sys
import traceback

from simrel.model.errors import SimrelError

BAD_INPUT, BUG, INTERRUPTED = 2, 3, 130


def main() -> None:
    # Matrices here are small or sparse, and the cores are for the paths.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    from validation.cli.commands import app

    try:
        app(prog_name="simrel")
    except SimrelError as error:
        print(f"simrel: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print("simrel: out of memory; ask for fewer measures or times, or use a smaller model", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:  # Python's own status for this is 1, which here would mean a disagreement
        traceback.print_exc()
        print("simrel: this is a bug in simrel, and says nothing about the model", file=sys.stderr)
        sys.exit(BUG)
