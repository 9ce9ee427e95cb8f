"""Outcomes of circuits in which each output is the result of a last measurement on its qubit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._noise.rules import Readout


def basis_outcomes(num_qubits: int, measured: Sequence[int]) -> np.ndarray:
    """The outcome that each basis state gives when these qubits are measured."""
    every = np.arange(2**num_qubits)
    return sum(((every >> qubit & 1) << bit for bit, qubit in enumerate(measured)), 0 * every)


def with_readout(distribution: np.ndarray, flips: Sequence[Readout]) -> np.ndarray:
    """The distribution of the recorded bits, from that of the true ones."""
    for bit, (up, down) in enumerate(flips):
        if up or down:
            confusion = np.array([[1 - up, down], [up, 1 - down]])
            distribution = np.einsum("ab,ibj->iaj", confusion, distribution.reshape(-1, 2, 2**bit))
    return distribution.ravel()
