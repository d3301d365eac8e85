"""With NUMBA_DISABLE_JIT set, what needs the compiler is refused, and the rest works."""

import pytest

QUICK = ["--measures", "availability", "--times", "2"]


@pytest.fixture(autouse=True)
def without_compiler(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")


@pytest.mark.parametrize(("command", "model"), [("validate", "partial-failure"), ("simulate", "pumps")])
def test_the_compiled_engine_is_refused(cli, command, model):
    message = cli(command, model, *QUICK, "--paths", 50, status=2, new_process=True).stderr
    assert "NUMBA_DISABLE_JIT" in message
    assert "--engine simpy" in message


def test_the_exact_side_and_simpy_need_no_compiler(cli):
    cli("validate", "partial-failure", *QUICK, "--paths", 50, "--engine", "simpy", new_process=True)
