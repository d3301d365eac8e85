import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run side by side

SIMREL = [sys.executable, "-m", "validation"]


@pytest.fixture
def cli(tmp_path):
    """Runs the command in an empty folder, and checks its exit status."""

    def run(*words, status=0):
        done = subprocess.run([*SIMREL, *map(str, words)], cwd=tmp_path, capture_output=True, text=True, timeout=250)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        assert "Warning" not in done.stderr
        if "json" in words and status < 2:
            done.json = json.loads(done.stdout)
        return done

    return run


@pytest.fixture
def reference():
    def read(name):
        with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
            return list(csv.DictReader(file))

    return read
