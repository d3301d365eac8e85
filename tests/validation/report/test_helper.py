"""A report that a helper process began ahead of time is the report that is written afterwards."""

import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

import simrel
import validation
from simrel.model.rows import select
from tests.support.processes import survivors
from validation.cli import terminal
from validation.cli.options import Format
from validation.report.document import Picture
from validation.report.figures import curves, structure
from validation.report.helper import Request, drawing_ahead
from validation.report.pages.validation import Prepared, page

ASKED = {"measures": ["availability"], "times": [1, 2]}


@pytest.fixture(scope="module")
def result():
    return validation.validate(simrel.load("cnc"), engine="compiled", paths=200, seed=3, **ASKED)


@pytest.fixture
def asked(result, tmp_path):
    return Request(result.model, None, **ASKED, seed=result.seed, path=tmp_path / "r.html")


def helpers():
    children = [child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if drawing_ahead.__module__ in child.cmdline()]


def test_the_helper_makes_the_same_report_whatever_is_in_the_current_folder(result, asked, tmp_path, monkeypatch):
    (tmp_path / "matplotlib.py").write_text("raise ImportError")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.chdir(tmp_path)
    with drawing_ahead(asked) as files_of:
        validation.write_report(result, asked.path)
        assert files_of(result) == {asked.path: asked.path.read_bytes()}
    assert not helpers()


def test_what_was_prepared_is_not_made_again(result, asked, monkeypatch):
    prepared = Prepared()
    prepared.fill(result.model, None, select(result.model, **ASKED), result.seed, asked.path)
    monkeypatch.delattr(curves, "exact_values")
    monkeypatch.delattr(structure, "flows")
    pictures = [element for element in page(result, prepared).elements if isinstance(element, Picture)]
    drawn = [picture.title for picture in pictures if picture.drawn]
    assert drawn == ["States and flows", "A sample path", "The generator, by mark"]


def test_the_curves_of_a_large_model_are_the_rows_that_were_solved(result, monkeypatch):
    monkeypatch.setattr(curves, "SMOOTH_STATES", 10)
    monkeypatch.delattr(curves, "time_grid")
    (picture,) = curves.over_time(result.model, result.rows, accuracy=result.accuracy)
    assert "Lines are exact." in picture.caption


@pytest.mark.parametrize("error", [simrel.Refusal, KeyboardInterrupt, BrokenPipeError])
def test_an_error_leaves_nothing_running_and_nothing_written(asked, error):
    started = []

    def fail():
        with drawing_ahead(asked):
            started.extend(helpers())
            raise error("stop")

    with pytest.raises(error):
        fail()
    assert [process.is_running() for process in started] == [False]
    assert not list(asked.path.parent.iterdir())


def test_the_report_is_written_even_if_the_helper_dies(result, asked):
    with drawing_ahead(asked) as files_of:
        (process,) = helpers()
        process.kill()
        assert not survivors([process])
        terminal.deliver(result, Format.csv, list, asked.path, files_of)
    assert "Validation of" in asked.path.read_text()


def test_a_result_that_cannot_be_sent_is_left_to_the_command(result, asked):
    with drawing_ahead(asked) as files_of:
        assert files_of(replace(result, diagnosis=[lambda: None])) is None


def test_a_helper_that_cannot_start_is_done_without(result, asked, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(asked.path.with_name("missing")))
    with drawing_ahead(asked) as files_of:
        assert files_of(result) is None


@pytest.mark.parametrize("name", ["cnc", "pumps"])
def test_the_command_leaves_all_drawing_to_its_helper(name, tmp_path):
    """A failing helper is silent, so only this shows that the command's result can be sent to it."""
    program = "import sys, validation.cli\ntry: validation.cli.main()\nfinally: print('matplotlib' in sys.modules)"
    words = ["validate", name, "--engine", "compiled", "--paths", "200", "--workers", "2", "--report", "r.html"]
    words += ["--measures", "availability", "--times", "1"]
    run = subprocess.run([sys.executable, "-c", program, *words], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "False")
    assert "Validation of" in (tmp_path / "r.html").read_text()
