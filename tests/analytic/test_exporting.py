import math
import os
import shutil

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.sparse import csr_array

import analytic
import simrel
from simrel.model import examples
from tests.support.models import PHASE_TYPE_EXAMPLES, by_row, chain, random_markov, random_vacation
from tests.support.storm import storm

MODELS = [*map(simrel.load, PHASE_TYPE_EXAMPLES), random_vacation(3), random_markov(0), random_markov(1)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.origin)
def test_storm_reads_the_export_and_gives_the_same_values(model, tmp_path):
    if not os.environ.get("CI"):
        pytest.importorskip("stormpy", reason="stormpy is not installed; it has no wheel for some platforms")
    stormpy = storm()
    analytic.export(model, to="prism", output=tmp_path / "m.prism")
    options = stormpy.BuilderOptions(build_all_reward_models=True, build_all_labels=True)
    built = stormpy.build_sparse_model_with_options(
        stormpy.parse_prism_program(str(tmp_path / "m.prism"), prism_compat=True), options
    )
    starts = list(built.initial_states)
    weights = [built.reward_models["start_probability"].state_rewards[s] for s in starts] if len(starts) > 1 else [1]

    def by_storm(formula):
        result = stormpy.model_checking(built, stormpy.parse_properties(formula)[0])
        return sum(weight * result.at(state) for weight, state in zip(weights, starts, strict=True))

    exact, formulas = by_row(analytic.solve(model, times=[5])), {("availability", math.inf): 'LRA=? ["up"]'}
    for event in model.events:
        formulas |= {
            (f"rate.{event}", math.inf): f'R{{"{event}"}}=? [LRA]',
            (f"count.{event}", 5): f'R{{"{event}"}}=? [C<=5]',
        }
    if model.kind == "vacation":
        formulas["profit_rate", math.inf] = 'R{"profit"}=? [LRA]'
    assert {row: by_storm(f) for row, f in formulas.items()} == pytest.approx(
        {row: exact[row] for row in formulas}, rel=1e-8, abs=1e-10
    )


@pytest.mark.parametrize("to", ["mat", "npz"])
def test_the_matrices_give_the_long_run_again(to, tmp_path):
    analytic.export(simrel.load("cnc"), to=to, output=tmp_path / "out")
    saved = loadmat(tmp_path / "out", squeeze_me=True) if to == "mat" else dict(np.load(tmp_path / "out"))
    generator = sum(csr_array(saved["Q_" + mark.replace("+", "_")]) for mark in saved["marks"]).toarray()
    shares = np.linalg.lstsq(np.vstack([generator.T, np.ones(180)]), np.eye(181)[-1])[0]
    assert (shares @ saved["up"], shares @ saved["reward_profit"]) == pytest.approx(
        (0.90891618203, 0.30514000849), rel=1e-8
    )
    assert (saved["labels"][-1], saved["start"].sum()) == ("maintenance(shock=2, task=3)", pytest.approx(1))


def test_names_cannot_break_out_of_their_place(tmp_path):
    model = chain([("a\nendmodule", "=1+1", 1, 'x"y'), ("=1+1", "a\nendmodule", 1, "O")], name="two\nlines")
    analytic.export(model, to="prism", output=tmp_path / "m")
    text = (tmp_path / "m").read_text()
    assert (text.splitlines().count("endmodule"), text.splitlines()[0]) == (1, "// two lines")
    assert 'rewards "x_y"  // x"y' in text
    assert len(analytic.mmap(model).marks) == 3


def test_an_aging_model_is_refused_and_no_file_is_touched(tmp_path):
    (tmp_path / "m").write_text("earlier")
    with pytest.raises(simrel.Refusal, match="depend on t"):
        analytic.export(simrel.load("aging-generator"), to="npz", output=tmp_path / "m")
    assert (tmp_path / "m").read_text() == "earlier"


def test_an_export_never_replaces_its_own_model(tmp_path):
    path = shutil.copy(examples.named("cnc"), tmp_path)
    with pytest.raises(simrel.InputError, match="model file itself"):
        analytic.export(simrel.load(path), to="prism", output=path)
