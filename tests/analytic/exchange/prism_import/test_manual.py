"""The example and the recipes of docs/prism.md give what the page says."""

import math
import re
from pathlib import Path

import pytest

import analytic
import simrel
from tests.support.models import by_row

PAGE = (Path(__file__).parents[4] / "docs" / "prism.md").read_text("utf-8")
(PROGRAM,), (JOINED, REACTION) = (re.findall(rf"(?s)```{language}\n(.*?)```", PAGE) for language in ("prism", "toml"))
VARIABLE, SET = (re.findall(rf"`({name} = .*?)`", PAGE)[0] for name in ("outcome", "reached"))


def with_outcome(text, reaction):
    return text.replace("[variables]", f"[variables]\n{VARIABLE}").replace("[sets]", f"[sets]\n{SET}") + reaction


def values(imported, text):
    imported.output.write_text(text)
    return by_row(analytic.solve(simrel.load(imported.output), times=[1e5]))


def test_joining_the_branches_of_a_command(imported):
    command = re.findall(r"`(\[repair\] s=1.*?)`", PAGE)[0]
    constants = "ctmc const double mu = 0.125; const double c = 0.9;"
    imported(
        f"{constants} module m s : [0..2]; [] s=0 -> 0.01 : (s'=1); [] s=2 -> 0.5 : (s'=0); {command}; endmodule", "s=0"
    )
    before, remark, _ = imported.output.read_text().partition("# repair_1 and repair_2 come from the action repair")
    assert remark
    cycle = 100 + 9 * math.gamma(1.5) + 0.1 * 2
    assert values(imported, before + JOINED)["availability", math.inf] == pytest.approx(100 / cycle)


def test_until(imported):
    imported(PROGRAM.replace("[0..N]", "[0..N] init 1"), up='"enough"', N=3)
    found = values(imported, with_outcome(imported.output.read_text(), REACTION))
    first, second = 0.02 / 0.145, 0.01 / 0.135  # the chances of a further failure before the repair ends
    assert found["occupancy.reached", math.inf] == pytest.approx(first * second / (1 - first * (1 - second)))


def test_a_reward_until_a_state_is_reached(imported):
    imported(PROGRAM + 'rewards "time" true : 1; endrewards', up="failed<3", N=3)
    text = imported.output.read_text().replace("rate = 1\n", 'rate = "1 * (outcome == open)"\n')
    found = values(imported, with_outcome(text, REACTION.replace("failed > 0", "True")))
    assert found["reward.time", 1e5] == pytest.approx(found["mttf", math.inf])
