import csv
import gc
import json
import os
from pathlib import Path

import pytest

from tests.support.commands import in_a_new_process, in_this_process

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run side by side
gc.set_threshold(100_000)  # Numba keeps millions of objects, which every full collection would walk


@pytest.fixture
def cli(tmp_path):
    """Runs the command in an empty folder, and checks its exit status."""

    def run(*words, status=0, new_process=False):
        start = in_a_new_process if new_process else in_this_process
        done = start([str(word) for word in words], tmp_path)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        assert "Warning" not in done.stderr
        if "json" in words and status < 2:
            done.json = json.loads(done.stdout)
        return done

    return run


@pytest.fixture
def rough_figures(monkeypatch):
    """For tests that look at no pixel. Every line and text is still drawn, but small, and with fixed margins."""
    from matplotlib.figure import Figure

    save = Figure.savefig

    def save_roughly(figure, file, **options):
        figure.set_layout_engine(None)
        save(figure, file, **options | {"dpi": 30})

    monkeypatch.setattr(Figure, "savefig", save_roughly)


@pytest.fixture
def reference():
    def read(name):
        with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
            return list(csv.DictReader(file))

    return read
