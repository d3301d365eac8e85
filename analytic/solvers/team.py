"""Threads for compiled loops, which run without the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from simrel.arrays import Ints

_Result = TypeVar("_Result")


def cores() -> int:
    """Those that this process may use."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def unsigned(indices: Ints) -> Ints:
    """A sparse matrix's indices as the loops take them. Unsigned ones spare Numba's test for a negative index."""
    return indices.astype(np.int32, copy=False).view(np.uint32)


def equal_parts(first: Ints, count: int) -> list[tuple[int, int]]:
    """The bounds of so many runs of rows, with about equally many entries. `first` has each row's first entry."""
    inner = np.searchsorted(first, np.linspace(0, first[-1], count + 1)[1:-1]).tolist()
    return list(pairwise([0, *inner, first.size - 1]))


class Team(ThreadPoolExecutor):
    """The calling thread, and as many more as make `size`. A team of one starts none."""

    def __init__(self, size: int) -> None:
        super().__init__(max(size - 1, 1))
        self.size = size

    def together(self, jobs: Sequence[Callable[[], _Result]]) -> list[_Result]:
        """Run the jobs, and give their results once all are done. Each thread takes a run of them."""
        threads = min(self.size, len(jobs))
        if threads <= 1:
            return _in_turn(jobs)
        own, *runs = (jobs[low:high] for low, high in pairwise(len(jobs) * n // threads for n in range(threads + 1)))
        others = [self.submit(_in_turn, run) for run in runs]
        return [*_in_turn(own), *(result for other in others for result in other.result())]


def _in_turn(jobs: Sequence[Callable[[], _Result]]) -> list[_Result]:
    return [job() for job in jobs]
