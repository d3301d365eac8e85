"""Each construct means what PRISM's manual says, and the model is one that a person can edit."""

import math
import tomllib

import pytest

import analytic
import simrel
from analytic.exchange.prism_import.naming import RESERVED
from simrel.kinds.rules.language import names
from tests.support.models import by_row

SWITCH = "module m x : [0..1]; [go] x=0 -> 2 : (x'=1); [] x=1 -> 3 : (x'=0); endmodule"


def long_run(model, measure):
    return by_row(analytic.solve(model, times=[1], measures=[measure]))[measure, math.inf]


def written(imported):
    return tomllib.loads(imported.output.read_text("utf-8"))


VALUES = {
    "22/7": 22 / 7,
    "-2^2": 4,  # Storm gives -4
    "2^3^2": 64,
    "2^-1.0": 0.5,
    "mod(-4, 2)": 0,  # Storm gives 2
    "mod(-1, 3) * 2": 4,
    "2 * mod(5, 3)": 4,
    "round(-1.5) + 10 * round(2.5)": 29,
    "6 / log(8, 2)": 2,
    "func(max, 1, 5, 2) - (3 - 1)": 3,
    "8 / (4 / 2) - -1": 5,
    "false => false => false ? 1 : 2": 1,  # Storm gives 2
    "!1=2 & 1<2=true ? 1 : 2": 1,
    "(2=2)=(3=3) <=> false | true ? 1 : 2": 1,
    "false ? 1/0 : true ? 2 : 3": 2,
    "(true ? false : true) ? 1 : 2": 2,
    "+".join(["1"] * 700): 700,
}


def test_expressions_have_their_values_as_constants_and_in_rules(imported):
    lines = [
        f'const double c{k} = {text}; rewards "c{k}" true : c{k}; endrewards rewards "r{k}" true : {text}; endrewards'
        for k, text in enumerate(VALUES)
    ]
    found = by_row(analytic.solve(imported("\n".join(["ctmc", SWITCH, *lines])), times=[1], measures=["mean.*"]))
    for form in "cr":
        assert {text: found[f"mean.{form}{k}", 1] for k, text in enumerate(VALUES)} == pytest.approx(VALUES)


def test_a_model_reads_as_its_source(imported):
    imported(
        """// Machines
        ctmc
        const int N; // how many
        const double fail = 1/50;
        const double total = N * fail;
        const bool unused;
        formula busy = (n < N);
        module shop
          n : [0..N] init N;
          // one breaks
          [] (n > 0) -> n*fail : (n'=n-1);
          [mend] busy -> 0.5 : (n'=n+1);
        endmodule
        label "all" = !busy;
        rewards "cost" [mend] true : 20; [] n=1 : 100; busy : 3; endrewards""",
        up="n>0",
        N=3,
    )
    assert (
        imported.output.read_text()
        == """# Machines

format = 1
kind = "rules"
name = "m"
up = "n > 0"

[parameters]
N = { value = 3, integer = true }   # how many
fail = "1 / 50"

[constants]
total = "N * fail"

[variables]
n = { max = "N", start = "N" }

[definitions]
busy = "n < N"

# one breaks
[activities.shop_1]
while = "n > 0"
rate = "n * fail"
then = 'earn("cost", 100 if n == 1 else 0); n -= 1'

[activities.mend]
while = "busy"
rate = 0.5
then = "n += 1"

[sets]
all = "not busy"

[rewards.cost]
rate = "3 if busy else 0"
events = { mend = 20 }
"""
    )


def test_one_line_gives_an_activity_a_weibull_time(imported):
    imported(f"ctmc {SWITCH}", up="x=0")
    weibull = 'time = { distribution = "weibull", shape = 2, scale = 1 }'
    imported.output.write_text(imported.output.read_text().replace("rate = 2", weibull))
    life = math.gamma(1.5)
    assert long_run(simrel.load(imported.output), "availability") == pytest.approx(life / (life + 1 / 3))


def test_derived_constants_and_starts_follow_their_parameters(imported):
    imported(
        "ctmc const half = floor(top/2); const top = 2*n+1; const n = 1; const int open; const other = open + 1;"
        "module m x : [0..top]; [] x>0 -> (x'=x-1); endmodule init x=half endinit"
    )
    assert list(written(imported)["parameters"]) == ["n"]
    assert analytic.mmap(simrel.load(imported.output, parameters={"n": 6})).size == 7


def test_settings_replace_values_of_every_type(imported):
    model = imported(f"ctmc const bool b; const k = 1; const double r; {SWITCH}", b="true", k=-2, r="1/4")
    assert (dict(model.parameters), model.integers) == ({"b": 1, "k": -2, "r": 0.25}, {"b", "k"})


def test_updates_happen_at_once_also_across_modules_and_formulas(imported):
    model = imported(
        """ctmc formula old = a;
        module m a : [0..9] init 1; b : [0..9] init 2; d : [0..9]; [s] d=0 -> (a'=b) & (b'=c) & (d'=a+c); endmodule
        module n c : [0..9] init 3; new_a : bool; [s] true -> (c'=old); endmodule""",
        up="a=2 & b=3 & c=1 & d=4 & !new_a",
    )
    assert long_run(model, "availability") == 1
    assert written(imported)["activities"]["s"]["then"] == "d = a + c; new_a_ = b; b = c; c = old; a = new_a_"


def test_an_action_multiplies_the_rates_of_all_enabled_commands_and_counts_its_loops(imported):
    model = imported(
        """ctmc module m [a] true -> 2 : true + 3 : true; [a] true -> 5 : true; [b] true -> true; endmodule
        module n x : bool; [a] true -> 7 : true; [a] x -> 100 : true; [b] x -> true;
        [] true -> 0 : (x'=true); endmodule"""
    )
    assert (analytic.mmap(model).size, long_run(model, "rate.a"), long_run(model, "rate.b")) == (1, 70, 0)


def test_a_renaming_is_simultaneous_and_reaches_into_formulas(imported):
    model = imported(
        """ctmc const p = 1; const q = 3; formula room = min(p, 2) - x; formula free = room > 0; formula other = y < 4;
        module m x : [0..9]; [] free -> q : (x'=x+1); endmodule
        module n = m [x=y, p=q, q=p, min=max, free=other] endmodule""",
        up="x=1 & y=3",
    )
    assert long_run(model, "availability") == 1
    assert written(imported)["activities"]["n_1"] == {"while": "free_n", "rate": "p", "then": "y += 1"}
    assert "free=other has no effect" in imported.notices[0]


def test_a_renamed_formula_keeps_the_name_of_one_with_its_text(imported):
    imported(
        """ctmc formula f = x<1; formula g = y<1;
        module m x : [0..1]; [] f -> (x'=1); endmodule module n = m [x=y, f=g] endmodule"""
    )
    assert (written(imported)["activities"]["n_1"]["while"], imported.notices) == ("g", ())


def test_reserved_names_gain_an_underscore(imported):
    model = imported(
        """ctmc const t; const t_ = 2; const double lambda = 3; const double rate = 1; formula if = i;
        module m i : bool; [failure] !if -> t*t_ : (i'=true); [m_1] i -> lambda : (i'=false);
        [] false -> true; endmodule
        rewards true : 1; endrewards rewards "structure_1" true : 2; endrewards label "up" = i; label "down" = i;""",
        up='!"up"',
        t=1,
    )
    assert [notice.split()[2:6:3] for notice in imported.notices] == [
        ["t", "t__"],
        ["if", "if_"],
        ["i", "i_"],
        ["failure", "failure_"],
    ]
    expected = {"availability": 0.6, "occupancy.up": 0.4, "occupancy.down": 0.4, "rate.failure_": 1.2}
    expected |= {"rate.m_1": 1.2, "rate.m_1_": 0, "mean.structure_1": 2, "mean.structure_1_": 1}
    assert {measure: long_run(model, measure) for measure in expected} == pytest.approx(expected)


def test_the_reserved_names_are_those_of_the_rules():
    assert RESERVED == names.RESERVED


def test_an_int_without_a_range(imported):
    model = imported("ctmc module m x : int; y : int init -2; [] x>y -> (x'=x-1); endmodule", up="x=-2")
    assert (analytic.mmap(model).size, long_run(model, "availability")) == (3, 1)


def test_an_initial_state_that_must_be_searched_for(imported):
    model = imported("ctmc module m x : [0..5]; y : [0..5]; endmodule init x+y=9 & x<y endinit", up="x=4 & y=5")
    assert long_run(model, "availability") == 1
    assert "Check each start" in imported.notices[0]


def test_a_system_that_almost_never_fails_keeps_its_digits(imported):
    model = imported(f'ctmc {SWITCH.replace("2 :", "1.2345678901234567e-13 :")} label "bad" = x=1;')
    assert long_run(model, "occupancy.bad") == pytest.approx(1.2345678901234567e-13 / 3, rel=1e-11, abs=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_a_file_as_a_stranger_saves_it(encoding, imported):
    imported(f"// Kühlung\r\nctmc\r\n\tconst double r = 2;\xa0// größer\r\n{SWITCH}".encode(encoding))
    lines = imported.output.read_text("utf-8").splitlines()
    assert (lines[0], "r = 2   # größer" in lines) == ("# Kühlung", True)


def test_text_stays_text(tmp_path):
    name = "a'b\"c\\d = 1 #"
    comment = '// """ \x0c\x7f\u2028 [parameters] \\'
    source = tmp_path / f"{name}.sm"
    source.write_text(f"{comment}\nctmc\n{comment}\n{SWITCH} {comment}", "utf-8")
    analytic.import_prism(source, up="x=0", output=tmp_path / "m.toml")
    model = simrel.load(tmp_path / "m.toml")
    assert (model.name, dict(model.parameters)) == (name, {})


def test_only_the_updates_of_one_command_are_said_to_belong_together(imported):
    imported("ctmc module m x : [0..3]; [] x>0 -> (x'=0); [] x=0 -> 1 : (x'=1) + 2 : (x'=2) + 3 : (x'=3); endmodule")
    remarks = [line for line in imported.output.read_text().splitlines() if "clock" in line]
    assert remarks == ["# m_2 to m_4 come from one command, but each has its own clock."]


def test_a_long_list_of_moves_becomes_tables_with_a_notice_unless_it_has_an_action(imported):
    ring = "".join(f"[] s={state} -> 2 : (s'={(state + 1) % 60});" for state in range(60))
    imported(f"ctmc module m s : [0..59]; {ring} endmodule")
    assert (list(written(imported)["activities"]), len(imported.notices)) == (["move"], 1)
    imported(f"ctmc module m s : [0..59]; {ring.replace('[]', '[go]', 1)} endmodule")
    assert (len(written(imported)["activities"]), imported.notices) == (60, ())


def test_loading_the_prism_file_itself_points_to_the_import(imported):
    imported(f"ctmc {SWITCH}")
    with pytest.raises(simrel.InputError, match=r"this is a PRISM file.*simrel import"):
        simrel.load(imported.source)
