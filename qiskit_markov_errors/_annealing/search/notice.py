"""Telling the user at a terminal why the first call takes long."""

from __future__ import annotations

import sys
from functools import cache

from numba.core import event

_MESSAGE = (
    "qiskit-markov-errors is compiling its optimiser. This takes about half a minute, and the "
    "result is kept for later runs.\n"
)


class CompileNotice(event.Listener):
    """Writes one line when Numba first compiles a kernel of this folder. Loading one is silent."""

    def __init__(self) -> None:
        self._is_said = False

    def on_start(self, started: event.Event) -> None:
        """Numba calls this before it compiles any function."""
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self._is_said or not module.startswith(__package__):
            return
        self._is_said = True
        if sys.stderr is not None and sys.stderr.isatty():
            sys.stderr.write(_MESSAGE)
            sys.stderr.flush()

    def on_end(self, ended: event.Event) -> None:
        """There is nothing to add."""


@cache
def announce_compiling() -> None:
    """Listen from now on."""
    event.register("numba:compile", CompileNotice())
