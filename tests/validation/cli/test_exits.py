"""How a command ends: its status, its streams and its workers."""

import errno
import io
import os
import signal
import subprocess
import sys

import psutil
import pytest
import typer

import analytic
from simrel.reading import examples
from tests.support.processes import survivors
from validation.cli import main
from validation.report import writing

VALIDATE = ["validate", "cnc", "--engine", "compiled", "--paths", "200", "--measures", "availability", "--times", "2"]
VALIDATE += ["--workers", "1"]  # so that the report is written in this process


@pytest.fixture
def status(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*words, stdout=None, stderr=None):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["simrel", *words])
            patch.setattr(sys, "stdout", stdout or sys.stdout)
            patch.setattr(sys, "stderr", stderr or sys.stderr)
            with pytest.raises(SystemExit) as stop:
                main()
        return stop.value.code

    return run


@pytest.fixture
def report(monkeypatch, tmp_path):
    """Drawing a real one takes seconds."""
    monkeypatch.setattr(writing, "write_report", lambda result, path: path.write_text(result.name))
    return tmp_path / "r.html"


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w", buffering=1)


@pytest.mark.parametrize("output", ["table", "csv", "json"])
@pytest.mark.parametrize(("strict", "earned"), [([], 0), (["--strict"], 1)])
def test_a_closed_pipe_changes_neither_the_report_nor_the_status(status, report, output, strict, earned):
    with closed_pipe() as out, closed_pipe() as err:
        assert status(*VALIDATE, *strict, "--format", output, "--report", str(report), stdout=out, stderr=err) == earned
    assert report.exists()


def test_a_closed_pipe_as_windows_reports_it(status):
    class Pipe(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    assert status("examples", stdout=Pipe()) == 0


def test_a_closed_pipe_keeps_the_status_of_help_and_of_bad_input(status):
    for words, expected in (["--help"], 0), (["solve", "--help"], 0), (["--nothing"], 2), (["solve", "nothing"], 2):
        with closed_pipe() as out, closed_pipe() as err:
            assert status(*words, stdout=out, stderr=err) == expected


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_a_refusal_and_the_report_is_written(status, report, capsys):
    with open("/dev/full", "w") as full:
        assert status(*VALIDATE, "--report", str(report), stdout=full) == 2
    assert "cannot write to standard output: No space left" in capsys.readouterr().err
    assert report.exists()


@pytest.mark.parametrize(
    "error",
    [EOFError(), BrokenPipeError(errno.EPIPE, ""), typer.Abort(), typer.Exit(1), typer.Exit(), SystemExit(1)],
    ids=repr,
)
def test_an_exit_from_inside_a_library_is_no_verdict(status, monkeypatch, capsys, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(analytic, "solve", fail)
    assert status("solve", "cnc") == 3
    assert type(error).__name__ in capsys.readouterr().err


def test_patterns_are_not_expanded_on_windows(status, monkeypatch, tmp_path, capsys):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(sys.modules[typer.core.TyperGroup.main.__module__], "os", Windows())
    (tmp_path / "count.txt").touch()
    assert status("solve", "cnc", "--measures", "count.*", "--times", "1", "--format", "csv") == 0
    assert "count.repair" in capsys.readouterr().out


@pytest.mark.parametrize("words", ["solve m.toml --format csv", "examples m", "examples --format csv"])
def test_redirected_output_is_utf_8_whatever_the_code_page(status, monkeypatch, tmp_path, words):
    model = 'format = 1\nkind = "markov"\nname = "λé"\nstart = "λé"\nstates."λé".up = true'
    (tmp_path / "m.toml").write_text(model, "utf-8")
    monkeypatch.setattr(examples, "names", lambda: ["m"])
    monkeypatch.setattr(examples, "named", lambda name: tmp_path / "m.toml")
    file = io.TextIOWrapper(io.BytesIO(), "cp1252")
    assert status(*words.split(), stdout=file) == 0
    assert "λé" in file.buffer.getvalue().decode("utf-8")


COMMAND = """
import sys
from validation.cli import main, progress
progress._Lines.__call__ = lambda _, label, done: label == "simpy" and print(flush=True)
sys.argv = "simrel simulate cnc --engine simpy --paths 1000000 --workers 2 --measures uptime --times 1".split()
main()
"""
SCRIPT = """
import simrel
options = {"engine": "simpy", "paths": 10**6, "workers": 2, "measures": ["uptime"], "times": [1]}
simrel.simulate(simrel.load("cnc"), **options, progress=lambda label, _: label == "simpy" and print(flush=True))
"""


@pytest.mark.parametrize(
    ("program", "name"),
    [(COMMAND, "SIGTERM"), (COMMAND, "SIGHUP"), (SCRIPT, "SIGKILL")],
    ids=["command-term", "command-hup", "script-kill"],
)
def test_a_signal_to_the_parent_alone_leaves_no_workers(program, name, tmp_path):
    """A script has no handlers, so to it SIGKILL is like the other two."""
    number = signal.Signals[name]
    if signal.getsignal(number) is signal.SIG_IGN:
        pytest.skip(f"{name} is ignored here, as under nohup, and the child would inherit that")
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, stdout=subprocess.PIPE) as run:
        try:
            assert run.stdout.readline()
            workers = psutil.Process(run.pid).children(recursive=True)
            run.send_signal(number)
            assert run.wait(60) == -number
        finally:
            run.kill()
    assert len(workers) >= 2
    assert survivors(workers) == []
