"""Progress is one fraction for a whole call, and says when Numba is compiling."""

from itertools import pairwise

import numba

import simrel
import validation
from simrel.sampling.progress import COMPILING, Meter
from validation.cli import progress


def test_compiling_is_told_and_a_compiled_function_is_not():
    labels, double = [], numba.njit(lambda x: 2 * x)
    with Meter(lambda label, _: labels.append(label)).telling_of_compiling(may_compile=True):
        double(1)
        assert set(labels) == {COMPILING}
        labels.clear()
        double(2)
    assert labels == []


def test_a_long_compilation_gets_one_line_where_there_is_no_terminal(monkeypatch, capsys):
    now = iter(range(100))
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(now))
    lines = progress._Lines()
    for _ in range(10):
        lines(COMPILING, 0.0)
    monkeypatch.undo()
    assert capsys.readouterr().err == f"{COMPILING}\n"


def test_the_fraction_never_falls_from_one_simulation_of_a_call_to_the_next():
    """This model has exact and approximate rows, so `validate` simulates it three times."""
    fractions = []
    validation.validate(simrel.load("field-data"), paths=200, progress=lambda _, done: fractions.append(done))
    assert all(later >= earlier - 1e-12 for earlier, later in pairwise(fractions))
    assert fractions[0] < 0.1
    assert fractions[-1] > 0.999
