"""The exact survival of each sequence of a qiskit-experiments run."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import _private_api
from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods.choice import Chooser
from .._methods.model import Options
from .._methods.questions import OneOutcome
from .._noise.mismatch import Coverage, warn_on_mismatch
from .._noise.spec import NoiseLike, as_rules
from .._parallel import tracked
from .._program.gate_noise import GateNoise
from .._program.program import Program
from .._program.reader import read

_EXACTLY = Options(tolerance=1e-9, may_approximate=False)


class Experiment(Protocol):
    """An experiment of qiskit-experiments."""

    def circuits(self) -> list[QuantumCircuit]:
        """Its circuits, before transpiling."""


@dataclass(frozen=True, eq=False)
class SequenceSurvivals:
    """One entry for each circuit of a benchmarking experiment, in its order.

    :func:`sequence_survivals` returns it.

    >>> import qiskit_markov_errors as qme
    >>> circuits = [qme.benchmarking_circuit(9, seed=seed) for seed in range(3)]
    >>> for circuit in circuits:
    ...     circuit.metadata = {"xval": 9}
    >>> found = qme.sequence_survivals(circuits, dict.fromkeys("XYZ", 0.01))
    >>> found.lengths.tolist()
    [9, 9, 9]
    """

    lengths: np.ndarray
    """The number of random Cliffords."""
    interleaved: np.ndarray
    """Whether the circuit has the interleaved gate."""
    survival: np.ndarray
    """The exact probability of recording all zeros."""

    def by_length(self, interleaved: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The survivals grouped by the length of their sequences.

        Args:
            interleaved: Whether to take the circuits with the interleaved gate, or those without.

        Returns:
            The distinct lengths, and the mean and the standard deviation of the survival at each.

        >>> import qiskit_markov_errors as qme
        >>> circuits = [qme.benchmarking_circuit(9, seed=seed) for seed in range(3)]
        >>> for circuit in circuits:
        ...     circuit.metadata = {"xval": 9}
        >>> found = qme.sequence_survivals(circuits, dict.fromkeys("XYZ", 0.01))
        >>> [column.round(6).tolist() for column in found.by_length()]
        [[9], [0.832416], [0.0]]
        """
        chosen = self.interleaved == interleaved
        lengths = np.unique(self.lengths[chosen])
        groups = [self.survival[chosen & (self.lengths == length)] for length in lengths]
        return lengths, np.array([g.mean() for g in groups]), np.array([g.std() for g in groups])

    def __repr__(self) -> str:
        rows = [
            f"{length:>8}  {mean:.6f}  {spread:.2e}{'  interleaved' * kind}"
            for kind in (False, True)
            for length, mean, spread in zip(*self.by_length(kind))
        ]
        return "\n".join(["  length  survival  spread", *rows])


def sequence_survivals(
    experiment: Experiment | Iterable[QuantumCircuit], noise: NoiseLike
) -> SequenceSurvivals:
    """The exact chance of recording all zeros in each sequence of a benchmarking experiment.

    This shows the spread between sequences, which a fit hides. Errors act as they are, relaxation
    included, and nothing is twirled.

    Args:
        experiment: A ``StandardRB`` or ``InterleavedRB`` of qiskit-experiments, with its backend
            and a seed; or its circuits in native gates, with the length in ``metadata["xval"]``.
        noise: As for :class:`CircuitChain`.

    Returns:
        The length and the survival of each circuit.

    Raises:
        InvalidArgumentError: If a circuit has no length or no measurement.
        ChainTooLargeError: If a sequence is too wide for an exact answer.

    >>> import qiskit_markov_errors as qme
    >>> circuits = [qme.benchmarking_circuit(9, seed=seed) for seed in range(3)]
    >>> for circuit in circuits:
    ...     circuit.metadata = {"xval": 9}
    >>> found = qme.sequence_survivals(circuits, dict.fromkeys("XYZ", 0.01))
    >>> found.survival.round(6).tolist()
    [0.832416, 0.832416, 0.832416]
    """
    circuits = []
    if hasattr(experiment, "circuits"):
        circuits = _private_api.transpiled_circuits(experiment)
    elif isinstance(experiment, Iterable):
        circuits = list(experiment)
    if not circuits or not all(
        isinstance(c, QuantumCircuit) and "xval" in c.metadata for c in circuits
    ):
        raise InvalidArgumentError(
            "Expected a StandardRB or an InterleavedRB, or its circuits with the length in "
            "metadata['xval']."
        )
    gate_noise, coverage = GateNoise(as_rules(noise)), Coverage()
    survival = [
        _survival(read(circuit, gate_noise, coverage=coverage).analysable(), number)
        for number, circuit in enumerate(tracked(circuits, "Sequences"))
    ]
    # A short sequence may well have no noisy gate, so the whole experiment is judged.
    warn_on_mismatch(gate_noise.rules, coverage)
    return SequenceSurvivals(
        np.array([circuit.metadata["xval"] for circuit in circuits]),
        np.array([bool(circuit.metadata.get("interleaved")) for circuit in circuits]),
        np.array(survival),
    )


def _survival(program: Program, number: int) -> float:
    if not program.outputs:
        raise InvalidArgumentError(f"Circuit {number} measures nothing. Add its measurements.")
    chooser = Chooser(program, _EXACTLY)
    answer = chooser.ask(OneOutcome(0), strict=True)
    if answer is None:
        problem = f"Circuit {number}, on {program.num_qubits} qubits, has no exact survival."
        way_out = "Benchmark fewer qubits, or pass noise.twirled() of a NoiseSpec."
        raise ChainTooLargeError(" ".join([problem, *chooser.obstacles, way_out]))
    return answer.value.midpoint
