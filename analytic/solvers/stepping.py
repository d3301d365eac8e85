"""The distributions of a large chain after one step and another, on every core.

A step takes less time than waking a thread does. So the threads stay awake for a whole batch of steps, and each takes
the next *task*, one part of one step, as soon as the step before is complete.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from analytic.solvers.strips import MARGIN, Layout, multiply
from analytic.solvers.team import Team
from simrel.arrays import Floats, Ints
from simrel.jit import atomics
from simrel.jit.decorators import kernel

_PARTS_PER_THREAD = 8
_ENTRIES_PER_PART = 100_000  # at most, so that a wait for the last part is short
_PATIENCE = 1_000_000  # looks at the counters, which take about half a millisecond


class Stepper:
    """Row 0 of `vectors` is the present distribution, and `advance` fills in the rows after it."""

    def __init__(self, step: csr_array, batch: int, team: Team) -> None:
        self._team, self._matrix = team, Layout.of(step)
        self._parts = self._matrix.parts(max(_PARTS_PER_THREAD * team.size, step.nnz // _ENTRIES_PER_PART))
        self._with_margins = np.zeros((batch + 1, step.shape[0] + 2 * MARGIN))
        self.vectors = self._with_margins[:, MARGIN:-MARGIN]

    def advance(self, steps: int) -> None:
        taken, done = np.zeros((2, 1), np.int64)
        work = partial(_do_tasks, self._matrix, self._parts, self._with_margins[: steps + 1], taken, done, _PATIENCE)
        self._team.together([work] * self._team.size)


@kernel
def _do_tasks(matrix: Layout, parts: Ints, vectors: Floats, taken: Ints, done: Ints, patience: int) -> None:
    """A thread that waits too long gives its core back to a busy machine. The one that it waited for goes on."""
    waited = 0
    while waited < patience:
        task = atomics.read(taken)
        step, part = divmod(task, len(parts))
        if step == len(vectors) - 1:
            return
        if atomics.read(done) >= task - part and atomics.count_from(taken, task):
            multiply(matrix, parts[part, 0], parts[part, 1], vectors[step], vectors[step + 1])
            atomics.count(done)
            waited = 0
        else:
            waited += 1
