"""The transition matrix of a chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from qiskit.quantum_info import Operator, Statevector
from scipy.sparse import csr_array

# A faulty state, or for a random circuit a pair of an ideal and a faulty member.
ChainState: TypeAlias = Statevector | tuple[Statevector | Operator, ...]


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """The chances of going from each state of a chain to each other in one step.

    A chain's ``transition_matrix`` returns it, and :func:`plot_transitions` draws it. For a
    :class:`CircuitChain` the states are the faulty states. For a :class:`RandomChain` each is a
    pair, of an ideal and a faulty member.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.x(0)
    >>> step = CircuitChain(circuit, {"X": 0.25}).transition_matrix()
    >>> sorted(zip(step.distances.tolist(), step.matrix.toarray()[0].tolist()))
    [(0.0, 0.75), (1.0, 0.25)]
    """

    matrix: csr_array
    """A SciPy CSR array. Entry (i, j) leads from ``states[i]`` to ``next_states[j]``."""
    states: Sequence[ChainState]
    """The state of each row."""
    next_states: Sequence[ChainState]
    """The state of each column."""
    distances: np.ndarray
    """The distance D at each of ``next_states``."""
    probabilities: np.ndarray = field(repr=False)
    """The probability of each of ``states`` before the transition."""

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        return f"TransitionMatrix({rows}×{columns}, {self.matrix.nnz} transitions)"
