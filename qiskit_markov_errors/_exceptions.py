"""The package's errors and warnings."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from qiskit.exceptions import QiskitError

_MOST_QUOTED = 60


class MarkovError(QiskitError):
    """Base class of every error that this package raises."""

    def __str__(self) -> str:
        # QiskitError shows the repr of its message, which mangles quotes and line breaks.
        return str(self.message)


class InvalidArgumentError(MarkovError, ValueError):
    """An argument, a noise rule or a file is not valid."""


class UnsupportedCircuitError(InvalidArgumentError):
    """The circuit holds an instruction that cannot be analysed. The message names it."""


class ChainTooLargeError(MarkovError):
    """The answer can be had neither exactly nor within the tolerance."""


class ApproximationWarning(UserWarning):
    """The circuit or its noise was replaced by something close; see ``chain.approximations``."""


class NoiseMismatchWarning(UserWarning):
    """The noise does not seem to belong to the circuit, so the error is probably understated."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, sorted, without repeats, and cut short when there are many."""
    ordered = sorted({str(name) for name in names})
    rest = f" and {len(ordered) - most} more" if len(ordered) > most else ""
    return ", ".join(ordered[:most]) + rest if ordered else "none"


def brief(value: object) -> str:
    """The ``repr`` of some input, cut short so that a message quotes less than a line of it."""
    text = re.sub(r"\s*\n\s*", " ", repr(value))
    if len(text) > _MOST_QUOTED:
        return f"{text[: _MOST_QUOTED - 3]}..."
    return text


def missing_extra(what: str, extra: str) -> MarkovError:
    """The error for an optional dependency that is not installed."""
    return MarkovError(
        f"{what} needs the {extra!r} extra. Install it from the project's folder with: "
        f'pip install ".[{extra}]"'
    )
