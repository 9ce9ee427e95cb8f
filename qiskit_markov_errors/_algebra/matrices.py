"""Small dense linear algebra on qubits. Qubit 0 is the least significant bit, as in Qiskit.

A Pauli on one qubit is coded as ``x + 2 z``: I = 0, X = 1, Z = 2, Y = 3. On several qubits, its
index has those codes as base-4 digits.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

PAULI_LETTERS = "IXZY"
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


def qubit_count(dimension: int) -> int:
    """The number of qubits of a space of this dimension."""
    return dimension.bit_length() - 1


def pauli_codes(indices: np.ndarray, num_qubits: int) -> np.ndarray:
    """The code on each qubit, as columns, of the Paulis with these indices."""
    return ((indices[:, None] >> (2 * np.arange(num_qubits))) & 3).astype(np.uint8)


def pauli_label(codes: np.ndarray) -> str:
    """The Qiskit label of a row of codes: qubit 0 is the rightmost letter."""
    return "".join(PAULI_LETTERS[code] for code in codes[::-1])


def label_codes(label: str) -> list[int]:
    """The codes of a Qiskit label, qubit 0 first."""
    return [PAULI_LETTERS.index(letter) for letter in label[::-1]]


def pauli_matrix(codes: Sequence[int] | np.ndarray) -> np.ndarray:
    """The matrix of a row of codes."""
    matrix = np.ones((1, 1), dtype=complex)
    for code in codes:
        matrix = kron(_PAULIS[code], matrix)
    return matrix


@cache
def pauli_basis(num_qubits: int) -> np.ndarray:
    """The matrices of all Paulis on a few qubits, by index."""
    every = pauli_codes(np.arange(4**num_qubits), num_qubits)
    return np.array([pauli_matrix(codes) for codes in every])


def kron(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """``numpy.kron`` of two square matrices, without its overhead."""
    size = len(high) * len(low)
    return (high[:, None, :, None] * low[None, :, None, :]).reshape(size, size)


def pauli_coefficients(operators: np.ndarray) -> np.ndarray:
    """Expand a stack of operators in Paulis: one row for each operator, one column an index."""
    count, dimension = operators.shape[:2]
    if dimension <= 4:
        basis = pauli_basis(qubit_count(dimension)).conj().reshape(dimension**2, -1)
        return operators.reshape(count, -1) @ basis.T / dimension
    half = dimension // 2
    quarters = np.einsum(
        "pab,naibj->npij", _PAULIS.conj() / 2, operators.reshape(count, 2, half, 2, half)
    )
    return pauli_coefficients(quarters.reshape(4 * count, half, half)).reshape(count, -1)


def apply(matrix: np.ndarray, states: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    """Apply a gate to the given qubits of a state, or of each row of a stack of states."""
    width, size = qubit_count(states.shape[-1]), len(qubits)
    axes = [width - qubit for qubit in reversed(qubits)]
    tensor = states.reshape(states.size >> width, *(2,) * width)
    moved = np.tensordot(matrix.reshape((2,) * 2 * size), tensor, (range(size, 2 * size), axes))
    return np.moveaxis(moved, range(size), axes).reshape(states.shape)


def embed(matrix: np.ndarray, qubits: Sequence[int], num_qubits: int) -> np.ndarray:
    """The matrix of a gate on the given qubits of a larger register."""
    if tuple(qubits) == tuple(range(num_qubits)):
        return matrix
    return apply(matrix, np.eye(2**num_qubits, dtype=complex), qubits).T


def phase_free_key(matrix: np.ndarray) -> bytes:
    """A key that is the same for matrices that differ by a global phase or by rounding."""
    flat = matrix.ravel()
    sizes = np.abs(flat)
    # An unround share, so that no entry of a common gate sits on the threshold.
    anchor = flat[np.argmax(sizes > 0.6180339 * sizes.max())]
    return (np.round(flat * (abs(anchor) / anchor), 7) + 0j).tobytes()
