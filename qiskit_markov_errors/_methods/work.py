"""Keeping all the work for one question within the user's ``max_work``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .answers import OutOfReachError

# Work is counted in multiplications, and estimated from sizes, so no result depends on a clock.
WORK_PER_SECOND = 2e10


@dataclass
class _Account:
    limit: float
    spent: float = 0.0


_ACCOUNT: ContextVar[_Account | None] = ContextVar("work", default=None)


@contextmanager
def limited_to(max_work: float | None) -> Iterator[None]:
    """Count the work inside the block anew. Without a limit, each method keeps to its own."""
    token = _ACCOUNT.set(None if max_work is None else _Account(max_work))
    try:
        yield
    finally:
        _ACCOUNT.reset(token)


def seconds_left() -> float:
    """The time that the present question may still take. The first second is always allowed."""
    account = _ACCOUNT.get()
    if account is None:
        return math.inf
    return max(account.limit / WORK_PER_SECOND, 1.0) - account.spent


def spend(seconds: float, what: str) -> None:
    """Count work that is about to start, or refuse it."""
    account = _ACCOUNT.get()
    if account is None:
        return
    if seconds > seconds_left():
        raise OutOfReachError(f"{what} would take the question past max_work={account.limit:.0e}.")
    account.spent += seconds
