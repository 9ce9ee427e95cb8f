"""Running independent tasks on all cores or on an executor, with an optional progress bar."""

from __future__ import annotations

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ._exceptions import InvalidArgumentError

_Result = TypeVar("_Result")
_SHOW_PROGRESS = ContextVar("show_progress", default=False)
_QUIET_SECONDS = 0.5
_TASKS_IN_FLIGHT = 256


@contextmanager
def show_progress(enabled: bool = True) -> Iterator[None]:
    """Draw a progress bar on standard error for long work done inside the ``with`` block.

    Work that ends within half a second draws nothing.

    Args:
        enabled: ``False`` turns the bar off, also inside another such block.

    Returns:
        A context manager.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit(), {"X": 0.01})
    >>> with qme.show_progress():
    ...     failure = chain.failure_probability()
    >>> round(failure, 9)
    0.0198
    """
    token = _SHOW_PROGRESS.set(enabled)
    try:
        yield
    finally:
        _SHOW_PROGRESS.reset(token)


def tracked(items: Sequence[_Result], title: str) -> Iterator[_Result]:
    """Yield the items, and keep the progress bar up to date if one was asked for."""
    if not _SHOW_PROGRESS.get():
        yield from items
        return
    due, drawn = time.monotonic() + _QUIET_SECONDS, False
    try:
        for done, item in enumerate(items):
            if time.monotonic() >= due:
                filled = 30 * done // len(items)
                bar = "#" * filled + "-" * (30 - filled)
                sys.stderr.write(f"\r{title} [{bar}] {done / len(items):4.0%}")
                sys.stderr.flush()
                due, drawn = time.monotonic() + 0.1, True
            yield item
    finally:
        if drawn:
            sys.stderr.write("\r" + " " * (len(title) + 38) + "\r")


def checked_executor(executor: Any) -> Executor | None:
    """Return the argument, provided that it is an executor or ``None``."""
    if executor is None or isinstance(executor, Executor):
        return executor
    raise InvalidArgumentError(
        f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. For Dask, "
        "pass client.get_executor()."
    )


def _cores() -> int:
    # Qiskit sets this in its worker processes, which already fill the machine.
    if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE":
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    function: Callable[..., _Result],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    title: str,
) -> Iterator[_Result]:
    """Yield ``function(*task)`` for each task, in order, however the work is spread.

    Without an executor the tasks run on threads, so ``function`` should release the GIL. The
    threads end with the call, which keeps a later fork safe. Tasks should be short, because
    Ctrl-C waits for those that have started.
    """
    with ExitStack() as stack:
        if executor is None:
            if len(tasks) < 2 or _cores() < 2:
                yield from (function(*task) for task in tracked(tasks, title))
                return
            executor = stack.enter_context(ThreadPoolExecutor(_cores()))
        waiting = deque(tasks)
        running: deque[Future[_Result]] = deque()
        try:
            for _ in tracked(tasks, title):
                while waiting and len(running) < _TASKS_IN_FLIGHT:
                    running.append(executor.submit(function, *waiting.popleft()))
                yield running.popleft().result()
        finally:
            for future in reversed(running):
                future.cancel()
