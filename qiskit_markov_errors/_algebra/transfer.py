"""Pauli transfer matrices: a channel as a real matrix on the expectation values of the Paulis.

Entry (P, Q) is Tr[P Λ(Q)] / 2ⁿ, with Paulis numbered as in ``matrices``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from . import matrices

# Entries below this are rounding. Exact zeros let a contraction drop whole indices.
ROUNDING = 1e-15
# Whether the Paulis with two codes commute, as ±1.
COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], dtype=float)


@cache
def _flat_basis(width: int) -> np.ndarray:
    return matrices.pauli_basis(width).reshape(4**width, -1) / np.sqrt(2**width)


def of_kraus(operators: np.ndarray) -> np.ndarray:
    """The matrix of a stack of Kraus operators. Further leading axes give a stack of matrices."""
    *stack, _, size, _ = operators.shape
    flat = operators.reshape(*stack, -1, size**2)
    pairs = (flat.swapaxes(-1, -2) @ flat.conj()).reshape(*stack, size, size, size, size)
    superoperator = pairs.swapaxes(-2, -3).reshape(*stack, size**2, size**2)
    basis = _flat_basis(matrices.qubit_count(size))
    result = (basis.conj() @ superoperator @ basis.T).real
    result[np.abs(result) < ROUNDING] = 0
    # Every channel keeps the trace.
    result[..., 0, :] = 0
    result[..., 0, 0] = 1
    return result


def of_unitary(unitary: np.ndarray) -> np.ndarray:
    """The matrix of a gate, or of each in a stack."""
    return of_kraus(unitary[..., None, :, :])


def to_kraus(matrix: np.ndarray) -> np.ndarray | None:
    """Kraus operators with this matrix, or ``None`` if it is that of no channel."""
    size = math.isqrt(len(matrix))
    basis = _flat_basis(matrices.qubit_count(size))
    choi = (
        (basis.T @ matrix @ basis.conj()).reshape((size,) * 4).swapaxes(1, 2).reshape(matrix.shape)
    )
    weights, vectors = np.linalg.eigh(choi)
    if weights.min() < -1e-11:
        return None
    kept = weights > 10 * ROUNDING
    return (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, size, size)


def commutation_sums(table: np.ndarray) -> np.ndarray:
    """For each Pauli, the sum of a table over all Paulis, negated where they anticommute."""
    for _ in range(matrices.qubit_count(len(table)) // 2):
        table = (table.reshape(-1, 4) @ COMMUTES).T.ravel()
    return table


def pauli_losses(codes: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """One minus the diagonal of a Pauli channel, given its terms other than the identity."""
    width = codes.shape[1]
    sums = commutation_sums(np.bincount(codes @ 4 ** np.arange(width), probabilities, 4**width))
    return sums[0] - sums


def pauli_eigenvalues(codes: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The diagonal of a Pauli channel, given its terms other than the identity."""
    values = 1 - pauli_losses(codes, probabilities)
    values[np.abs(values) < ROUNDING] = 0
    return values


def embed(matrix: np.ndarray, positions: Sequence[int], width: int) -> np.ndarray:
    """The matrix of a channel on some positions of a larger register."""
    return matrices.embed(matrix, bits_of(positions), 2 * width).real


def bits_of(qubits: Sequence[int]) -> list[int]:
    """The bits of a Pauli's index that belong to some qubits."""
    return [2 * qubit + half for qubit in qubits for half in (0, 1)]


def of_state(vector: np.ndarray) -> np.ndarray:
    """The expectation value of each Pauli in a pure state."""
    density = np.outer(vector, vector.conj())
    values = matrices.pauli_coefficients(density[None])[0].real * len(vector)
    values[np.abs(values) < ROUNDING] = 0
    return values
