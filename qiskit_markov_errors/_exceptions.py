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
    """The base class of every error that this package raises. It is a ``QiskitError``.

    It is raised itself when an optional dependency is missing, and then names the extra to install.

    >>> import qiskit_markov_errors as qme
    >>> try:
    ...     qme.schatten(0)
    ... except qme.MarkovError as error:
    ...     print(type(error).__name__)
    InvalidArgumentError
    """

    def __str__(self) -> str:
        # QiskitError shows the repr of its message, which mangles quotes and line breaks.
        return str(self.message)


class InvalidArgumentError(MarkovError, ValueError):
    """An argument, a noise rule or a file is not valid. It is also a ``ValueError``.

    The message names the argument, or the file and its line.

    >>> import qiskit_markov_errors as qme
    >>> try:
    ...     qme.NoiseSpec().add({"X": 0.7, "Z": 0.6})
    ... except qme.InvalidArgumentError as error:
    ...     print(isinstance(error, ValueError))
    True
    """


class UnsupportedCircuitError(InvalidArgumentError):
    """Something in the circuit cannot be analysed, or not for this question.

    The message names the instruction or the parameter.

    >>> from qiskit.circuit import Parameter, QuantumCircuit
    >>> import qiskit_markov_errors as qme
    >>> unbound = QuantumCircuit(1)
    >>> _ = unbound.rx(Parameter("angle"), 0)
    >>> try:
    ...     qme.CircuitChain(unbound, {"X": 0.01}).fidelity()
    ... except qme.UnsupportedCircuitError as error:
    ...     print("angle" in str(error))
    True
    """


class ChainTooLargeError(MarkovError):
    """The answer is out of reach: it can be had neither exactly nor within the tolerance.

    The message names a way out, such as the method that gives bounds. The chain still answers
    other questions.

    >>> from qiskit import QuantumCircuit
    >>> import qiskit_markov_errors as qme
    >>> wide = QuantumCircuit(40)
    >>> _ = wide.x(range(40)), wide.measure_all()
    >>> chain = qme.CircuitChain(wide, {"X": 0.01})
    >>> try:
    ...     chain.outcome_probabilities()
    ... except qme.ChainTooLargeError:
    ...     print(round(chain.outcome_probability("1" * 40), 6))
    0.668972
    """


class ApproximationWarning(UserWarning):
    """The circuit or its noise was replaced by something close, to answer a question.

    The ``approximations`` of the chain or the result say what was done, and ``twirl=False`` makes
    a chain refuse instead. Here the question needs a Pauli twirl of the relaxation:

    >>> import warnings
    >>> from qiskit import QuantumCircuit
    >>> from qiskit_aer.noise import amplitude_damping_error
    >>> import qiskit_markov_errors as qme
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.x(0)
    >>> chain = qme.CircuitChain(circuit, amplitude_damping_error(0.1))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = chain.error_probability(0.1)
    >>> caught[0].category is qme.ApproximationWarning, len(chain.approximations)
    (True, 1)
    """


class NoiseMismatchWarning(UserWarning):
    """The noise does not seem to belong to the circuit, so the error is probably understated.

    The usual cause is a circuit that has not been transpiled to the gates that the noise names.

    >>> import warnings
    >>> from qiskit import QuantumCircuit
    >>> import qiskit_markov_errors as qme
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.cx(0, 1)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = qme.CircuitChain(circuit, qme.NoiseSpec().add({"XX": 0.01}, "cz"))
    >>> caught[0].category is qme.NoiseMismatchWarning
    True
    """


class EveryOutcomeWarning(UserWarning):
    """The ideal circuit can give every outcome, so none is a failure."""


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
