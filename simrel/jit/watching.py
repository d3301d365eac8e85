# mypy: allow-untyped-calls
"""Telling a user that Numba is at work. A kernel that comes from the cache makes no pass of the compiler."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Listener(event.Listener):
    def __init__(self, tell: Callable[[], None]) -> None:
        self.tell, self.thread = tell, threading.current_thread()

    def on_start(self, _: Any) -> None:
        if threading.current_thread() is self.thread:
            self.tell()

    def on_end(self, _: Any) -> None:
        pass


def on_compiling(tell: Callable[[], None]) -> AbstractContextManager[object]:
    """Within this, `tell` is called at each pass of the compiler in the present thread."""
    listening: AbstractContextManager[object] = event.install_listener("numba:run_pass", _Listener(tell))
    return listening
