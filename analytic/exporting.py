"""A model's matrices in the formats of other tools: PRISM, MATLAB and NumPy."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from analytic.approximation import describe
from analytic.process import MMAP
from analytic.solution import mmap
from simrel.model.arrays import Floats
from simrel.model.base import Model
from simrel.model.errors import InputError, Refusal, quoted, suggest
from simrel.model.files import require_writable, write_whole
from simrel.model.measures import Form
from simrel.model.rows import require_model

_DENSE_STATES = 1000
_PRISM_WORDS = """A C E F G I P R S U W X Pmax Pmin Rmax Rmin bool ceil clock const ctmc ctmdp double dtmc endinit
endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula func global init int
invariant label ma max mdp min module nondeterministic observable observables of player pomdp popta prob probabilistic
pta rate rewards smg stochastic system true"""


def export(model: Model, *, to: str, output: str | os.PathLike[str]) -> None:
    """Write the model as "prism", "mat" or "npz". General times are written as their phase-type approximations."""
    require_model(model)
    if to not in _WRITERS:
        raise InputError(f"no export format {quoted(to)}; {suggest(str(to), _WRITERS)}")
    if model.ages:
        raise Refusal(
            f"{model.origin}: its rates depend on t, and {to} holds constant matrices only; remove t to export"
        )
    if os.path.exists(output) and os.path.exists(model.origin) and os.path.samefile(output, model.origin):
        raise InputError(f"{output} is the model file itself; choose another name for the export")
    require_writable(Path(output))
    write_whole({Path(output): _WRITERS[to](model, mmap(model))})


def _identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Names that other languages accept, each different from the rest."""
    used, found = set(taken), []
    for name in names:
        word = re.sub(r"\W", "_", name, flags=re.ASCII)[:48]
        word = word if word[:1].isalpha() else f"x{word}"
        while word in used:
            word += "_"
        used.add(word)
        found.append(word)
    return found


def _rates(model: Model, process: MMAP) -> list[tuple[str, Floats]]:
    """By state: the rate of each event, and then of each reward, event costs included."""
    events = [(m.subject, process.intensity({m.subject: 1.0})) for m in model.measures if m.form is Form.COUNT]
    totals = [measure for measure in model.measures if measure.form is Form.REWARD and not measure.per_time]
    return events + [(total.name.removeprefix("reward."), process.earning_rate(total.subject)) for total in totals]


def _variables(model: Model, process: MMAP) -> dict[str, Any]:
    names, vectors = zip(*_rates(model, process), strict=True)
    return {
        "name": model.name,
        "notes": " ".join(describe(model)),
        "discrete": process.discrete,
        "start": process.start,
        "up": process.up,
        "labels": process.labels,
        "marks": list(process.marks),
        "rewards": list(names),
        "initial_profit": sum(earnings.initial for earnings in process.earnings.values()),
        **{f"reward_{word}": vector for word, vector in zip(_identifiers(names), vectors, strict=True)},
    }


def _by_mark(process: MMAP) -> dict[str, csr_array]:
    return {
        f"Q_{word}": matrix for word, matrix in zip(_identifiers(process.marks), process.marks.values(), strict=True)
    }


def _mat(model: Model, process: MMAP) -> bytes:
    from scipy.io import savemat

    variables = {
        key: np.array(x, object) if isinstance(x, list) else x for key, x in _variables(model, process).items()
    }
    variables |= {key: matrix.tocsc() for key, matrix in _by_mark(process).items()}
    savemat(file := io.BytesIO(), variables | {"start": process.start[None, :]}, do_compression=True, oned_as="column")
    return file.getvalue()


def _npz(model: Model, process: MMAP) -> bytes:
    variables = _variables(model, process)
    for key, matrix in _by_mark(process).items():
        variables |= {f"{key}.data": matrix.data, f"{key}.indices": matrix.indices, f"{key}.indptr": matrix.indptr}
        if process.size <= _DENSE_STATES:
            variables[key] = matrix.toarray()
    np.savez_compressed(file := io.BytesIO(), **variables)
    return file.getvalue()


def _prism(model: Model, process: MMAP) -> bytes:
    return "\n".join(_prism_lines(model, process)).encode() + b"\n"


def _prism_lines(model: Model, process: MMAP) -> Iterator[str]:
    def comment(text: str) -> str:
        return "// " + " ".join(text.split())

    starts, generator = np.flatnonzero(process.start), process.generator
    yield from map(comment, [model.name, *describe(model)])
    yield comment("Each reward structure holds mean rates by state, so C<=t gives totals and S gives long-run rates.")
    for earnings in process.earnings.values():
        if earnings.initial:
            yield comment(f"Add {earnings.initial!r} to a total profit: the first unit is paid for at time 0.")
    if starts.size > 1:
        yield comment('PRISM has no start distribution: weigh the initial states by the structure "start_probability".')
    yield f"\n{'dtmc' if process.discrete else 'ctmc'}\n\nmodule model"
    yield f"  s : [0..{max(1, process.size - 1)}]" + (f" init {starts[0]};" if starts.size == 1 else ";")
    for state, label in enumerate(process.labels):
        row = slice(*generator.indptr[state : state + 2])
        moves = zip(generator.indices[row].tolist(), generator.data[row].tolist(), strict=True)
        updates = [f"{rate!r}:(s'={target})" for target, rate in moves if process.discrete or target != state]
        yield f"  [] s={state} -> {' + '.join(updates) or '1:true'};  {comment(label)}"
    yield "endmodule\n"
    if starts.size > 1:
        yield f"init {_any_of(starts.tolist())} endinit\n"
    yield f'label "up" = {_any_of(np.flatnonzero(process.up).tolist())};'
    structures = _rates(model, process) + [("start_probability", process.start)] * (starts.size > 1)
    words = _identifiers((name for name, _ in structures), _PRISM_WORDS.split())
    for word, (name, amounts) in zip(words, structures, strict=True):
        yield f'\nrewards "{word}"' + (f"  {comment(name)}" if word != name else "")
        yield from [f"  s={state} : {amounts.item(state)!r};" for state in np.flatnonzero(amounts)] or ["  true : 0;"]
        yield "endrewards"


def _any_of(states: list[int]) -> str:
    runs: list[list[int]] = []
    for state in states:
        if runs and runs[-1][1] == state - 1:
            runs[-1][1] = state
        else:
            runs.append([state, state])
    return " | ".join(f"s={first}" if first == last else f"(s>={first} & s<={last})" for first, last in runs) or "false"


_WRITERS: dict[str, Callable[[Model, MMAP], bytes]] = {"prism": _prism, "mat": _mat, "npz": _npz}
