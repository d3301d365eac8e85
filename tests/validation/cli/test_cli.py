import csv
import io
import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from simrel.reading import examples
from tests.support.commands import SIMREL
from tests.support.processes import survivors

QUICK = ["--engine", "compiled", "--paths", 5000]


@pytest.mark.usefixtures("rough_figures")
def test_validate_prints_one_screen_and_writes_a_report_that_repeats_it(cli, tmp_path):
    options = ["--set", "p2=1/3", "--times", "10,20", "--measures", "availability,profit_rate", "--paths", 200]
    done = cli("validate", "cnc", *options, "--format", "json")
    page = (tmp_path / "reports" / "cnc.html").read_text()
    assert "cnc.html" in done.stderr
    assert list(done.json["results"][0])[:8] == [
        "measure",
        "t",
        "engine",
        "exact",
        "estimate",
        "low",
        "high",
        "verdict",
    ]
    assert {row["t"] for row in done.json["results"]} == {10, 20, None}
    command = re.search("<pre>simrel (.*)</pre>", page)[1].split()
    assert cli(*command, "--no-report", "--format", "json", new_process=True).json == done.json
    assert len(cli("validate", "cnc", *QUICK, "--no-report").stdout.splitlines()) <= 24


def test_a_wrong_model_on_one_side_is_a_disagreement(cli, tmp_path):
    (tmp_path / "wrong.toml").write_text(cli("examples", "cnc").stdout.replace("fatal = 0.2", "fatal = 0.3"))
    done = cli("validate", "cnc", "--against", "wrong.toml", *QUICK, "--no-report", status=1)
    assert re.search(r"count.new_unit .* disagree", done.stdout)
    assert "earliest disagreement" in done.stdout


def test_strict_fails_on_unresolved_rows(cli):
    assert "unresolved" in cli("validate", "cnc", *QUICK, "--no-report", "--strict", status=1).stdout


def test_check_fails_only_on_a_claim_that_differs(cli):
    assert "explained" in cli("check", "cnc", examples.claims()["cnc"], "--measures", "profit_rate", *QUICK).stdout
    assert "refutes" in cli("check", "partial-failure", "partial-failure", *QUICK, status=1).stdout
    assert {
        row["model"] for row in cli("papers", "--paths", 100, "--no-report", "--format", "json").json["results"]
    } == {*examples.papers()}


def test_infinity_and_the_long_run_in_json_and_csv(cli, tmp_path):
    (tmp_path / "m.toml").write_text('format = 1\nkind = "markov"\nname = "x"\nstart = "a"\nstates.a.up = true')
    words = "solve", "m.toml", "--measures", "mttf", "--times", 2, "--format"
    assert cli(*words, "json").json["results"] == [
        {"measure": "mttf", "t": 2, "exact": pytest.approx(2), "approximate": False},
        {"measure": "mttf", "t": None, "exact": "inf", "approximate": False},
    ]
    assert cli(*words, "csv").stdout.splitlines()[::2] == ["measure,t,exact,approximate", "mttf,,inf,false"]
    assert [path.name for path in tmp_path.iterdir()] == ["m.toml"]


def test_a_copy_of_an_example_works_and_says_that_it_is_approximate(cli, tmp_path):
    assert all(name in cli("examples").stdout for name in examples.names()[:2])
    (tmp_path / "m.toml").write_text(cli("examples", "field-data").stdout)
    assert "Approximate" in cli("solve", "m.toml").stdout
    assert cli("solve", "m.toml", "--format", "json").json["approximate"] is True


def test_the_other_commands(cli, tmp_path):
    swept = cli(
        "sweep",
        "cnc",
        "--vary",
        "p1=0:1:3",
        "--vary",
        "p2=0,1",
        "--measures",
        "profit_rate",
        "--times",
        "",
        "--format",
        "csv",
    )
    assert [row["p1"] for row in csv.DictReader(io.StringIO(swept.stdout))] == [
        "0.0",
        "0.0",
        "0.5",
        "0.5",
        "1.0",
        "1.0",
    ]
    assert "--set p=0.4783" in cli("optimize", "discrete-wear", "--maximize", "profit_rate", *QUICK).stdout
    assert "t = 0: the unit is new" in cli("trace", "cnc", "--until", 3).stdout
    assert cli("fit", "examples:repair-times.csv", "--phases", 2).stdout.count("\n  [") == 2
    assert "theta" in cli("solve", "partial-failure", "--sensitivity").stdout
    assert (
        "simpy"
        in cli("simulate", "partial-failure", "--engine", "simpy", "--precision", "30%", "--measures", "mttf").stdout
    )
    cli("export", "cnc", "--to", "prism", "--output", "new/cnc.prism")
    assert 'label "up"' in (tmp_path / "new" / "cnc.prism").read_text()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("solve missing.toml", "no such file"),
        ("solve cnc --set p1=2", "levels row 1, leave_again: 2 is not a probability"),
        ("solve cnc --set p1", "NAME=VALUE"),
        ("solve cnc --set p1=9^9^9^9", "too large"),
        ("solve discrete-wear --times 1.5", "whole number"),
        ("validate cnc --times 1e300", "limit"),
        ("validate cnc --report r.pdf", ".html, .md, .tex or .xlsx"),
        ("validate cnc --report /dev/null/r.html", "cannot be written"),
        ("sweep cnc --vary p1=0:1", "FROM:TO:COUNT"),
        ("optimize cnc --maximize reliability", "reliability@10"),
        ("export aging-generator --to mat --output x", "depend on t"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(cli, tmp_path, words, complaint):
    done = cli(*words.split(), status=2)
    assert complaint in done.stderr
    assert (done.stdout, len(done.stderr.splitlines()), list(tmp_path.iterdir())) == ("", 1, [])


@pytest.mark.parametrize(("words", "unwanted"), [("--help", "numpy"), ("solve cnc", "numba pandas simpy matplotlib")])
def test_a_command_imports_only_what_it_needs(words, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "validation", *words.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert imported.isdisjoint(unwanted.split())


def heed_ctrl_c():
    """A shell's background job ignores Ctrl-C, and so would the command that it starts."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize(("engine", "paths"), [("simpy", 10**6), ("compiled", 10**9)])
def test_ctrl_c_stops_a_long_run_and_leaves_no_workers(engine, paths, tmp_path):
    command = [*SIMREL, "validate", "cnc", "--engine", engine, "--paths", str(paths), "--workers", "2"]
    command += ["--measures", "availability", "--times", "200"]  # no rare row, whose pilot would come first
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed_ctrl_c
    ) as run:
        try:
            assert " left" in run.stderr.readline()
            workers = psutil.Process(run.pid).children(recursive=True)
            helpers = [worker for worker in workers if "validation.report.helper" in worker.cmdline()]
            os.killpg(run.pid, signal.SIGINT)
            assert run.wait(60) == 130
            assert run.stderr.read().strip() == ""
        finally:
            run.kill()
    assert survivors(workers) == []
    assert len(helpers) == 1
    assert (workers != helpers) == (engine == "simpy")
