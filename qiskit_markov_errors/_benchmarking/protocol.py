"""One sequence of the paper's benchmarking protocol."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._algebra import elements
from .._arguments import whole_number


def benchmarking_circuit(length: int, *, seed: int | None = None) -> QuantumCircuit:
    """One random sequence of Ma and Sanders' benchmarking protocol.

    A qubit starts in 1, goes through random ``Clifford`` gates, is taken to 0 by one more, and is
    measured.

    Args:
        length: The number of random gates.
        seed: Makes the draw repeatable.

    Returns:
        A circuit that records 0 unless there is noise.

    Raises:
        InvalidArgumentError: If ``length`` is negative or no integer.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.benchmarking_circuit(9, seed=1), dict.fromkeys("XYZ", 0.01))
    >>> chain.num_steps, round(chain.failure_probability(), 6)
    (10, 0.167584)
    """
    group, total = elements.local_group(0, 1), elements.identity(1)
    circuit = QuantumCircuit(1, 1)
    circuit.initialize("1", 0)
    for draw in np.random.default_rng(seed).integers(24, size=whole_number(length, "length")):
        total = elements.then(total, group[draw])
        circuit.append(elements.as_clifford(group[draw]).copy(), [0])
    circuit.append(
        elements.as_clifford(elements.then(elements.inverse(total), group[1])).copy(), [0]
    )
    circuit.measure(0, 0)
    return circuit
