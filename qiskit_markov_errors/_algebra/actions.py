"""What a gate does: its matrix and, if it is a Clifford, how it moves Paulis."""

from __future__ import annotations

from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from . import matrices, transfer

# What writing a Clifford's matrix in floating point leaves.
FLOATING_POINT = 1e-14
# Gates this close to Cliffords, in all, are those up to the arithmetic that made them.
EXACT = 1e-9
# A gate this close is one whose angles were written with six decimals.
ROUNDED = 1e-5
MAX_MATRIX_QUBITS = 10
_MAX_RECOGNISED_QUBITS = 7


class Action:
    """A unitary on a few qubits, or a Clifford on any number, up to a phase."""

    def __init__(self, matrix: np.ndarray | None = None, table: np.ndarray | None = None) -> None:
        self._matrix = matrix
        self._table = table

    @cached_property
    def nearest_clifford(self) -> tuple[np.ndarray | None, float]:
        """The pull-back table of the Clifford within ``ROUNDED``, if any, and how far off it is."""
        if self._matrix is None:
            return self._table, 0.0
        if len(self._matrix) > 2**_MAX_RECOGNISED_QUBITS:
            return None, np.inf
        width = matrices.qubit_count(len(self._matrix))
        images = self._matrix.conj().T @ generators(width) @ self._matrix
        coefficients = matrices.pauli_coefficients(images).real
        rows, columns = np.arange(2 * width), np.abs(coefficients).argmax(axis=1)
        table = pullback_table(columns, coefficients[rows, columns] < 0)
        coefficients[rows, columns] = 0
        deviation = float(np.abs(coefficients).max())
        return (table if deviation <= ROUNDED else None), deviation

    @cached_property
    def pullback(self) -> np.ndarray | None:
        """The table that ``Tableau.run`` takes, or ``None`` if this is no Clifford."""
        table, deviation = self.nearest_clifford
        return table if deviation <= EXACT else None

    @cached_property
    def deviation(self) -> float:
        """How far the gate is from the nearest Clifford, where that is more than floating point."""
        deviation = self.nearest_clifford[1]
        return deviation if deviation > FLOATING_POINT else 0.0

    @cached_property
    def matrix(self) -> np.ndarray:
        """The unitary, with the phase that it was given."""
        return self.cleaned if self._matrix is None else self._matrix

    @cached_property
    def transfer(self) -> np.ndarray:
        """The Pauli transfer matrix."""
        return transfer.of_unitary(self.matrix)

    @cached_property
    def cleaned(self) -> np.ndarray:
        """The unitary, or that of the Clifford within ``EXACT`` of it."""
        if self._matrix is not None and not 0 < self.deviation <= EXACT:
            return self._matrix
        assert self.pullback is not None
        images = [matrices.pauli_matrix(row[:-1]) * (-1.0) ** row[-1] for row in self.pullback]
        projector = np.eye(len(images[0]), dtype=complex)
        for stabilizer in images[1::2]:
            projector = (projector + stabilizer @ projector) / 2
        best = projector.diagonal().real.argmax()
        columns = projector[:, [best]] / np.sqrt(projector[best, best].real)
        for flip in images[::2]:
            columns = np.hstack([columns, flip @ columns])
        return columns.conj().T

    @cached_property
    def key(self) -> bytes:
        """The same for actions that differ by a phase."""
        return matrices.phase_free_key(self.matrix)

    @cached_property
    def clifford(self) -> Clifford:
        """The Qiskit object of a Clifford action."""
        assert self.pullback is not None
        rows = np.concatenate([self.pullback[::2], self.pullback[1::2]])
        tableau = np.hstack([rows[:, :-1] & 1, rows[:, :-1] >> 1, rows[:, -1:]]).astype(bool)
        return Clifford(tableau, validate=False).adjoint()


@cache
def generators(width: int) -> np.ndarray:
    """The matrices of X and Z on each qubit in turn."""
    indices = 1 << np.arange(2 * width)
    return np.array([matrices.pauli_matrix(row) for row in matrices.pauli_codes(indices, width)])


def pullback_table(indices: np.ndarray, negative: np.ndarray) -> np.ndarray:
    """The table of a Clifford from the Pauli index and sign of each generator's pull-back."""
    codes = matrices.pauli_codes(indices, len(indices) // 2)
    return np.column_stack([codes, negative]).astype(np.uint8)


def of_table(table: np.ndarray) -> Action:
    """The action with this pull-back table; one object for all equal narrow ones."""
    return _of_bytes(table.tobytes(), len(table)) if len(table) <= 4 else Action(table=table)


@cache
def _of_bytes(data: bytes, rows: int) -> Action:
    return Action(table=np.frombuffer(data, dtype=np.uint8).reshape(rows, -1).copy())


def of_clifford(clifford: Clifford) -> Action:
    """The action of a Qiskit ``Clifford``."""
    if clifford.num_qubits <= 2:
        return _of_small_tableau(clifford.tableau.tobytes(), clifford.num_qubits)
    return Action(table=_table_of(clifford))


@cache
def _of_small_tableau(data: bytes, width: int) -> Action:
    tableau = np.frombuffer(data, dtype=bool).reshape(2 * width, -1)
    # Reading the tableau as pull-backs gives the inverse, far sooner than Clifford.adjoint.
    inverse = Action(table=_interleaved(Clifford(tableau, validate=False)))
    return Action(inverse.matrix.conj().T)


def _table_of(clifford: Clifford) -> np.ndarray:
    return _interleaved(clifford.adjoint())


def _interleaved(clifford: Clifford) -> np.ndarray:
    rows = np.column_stack([clifford.x + 2 * clifford.z, clifford.phase]).astype(np.uint8)
    return rows.reshape(2, clifford.num_qubits, -1).transpose(1, 0, 2).reshape(len(rows), -1)


@cache
def standard_gates() -> dict[str, Any]:
    """Qiskit's standard instructions, by name."""
    return get_standard_gate_name_mapping()


@lru_cache(maxsize=2**16)
def standard_action(name: str, params: tuple[float, ...] = ()) -> Action:
    """The action of one of Qiskit's standard gates."""
    gate = standard_gates()[name]
    return Action(Operator(gate.base_class(*params) if params else gate).data)


def is_plain_standard(instruction: CircuitInstruction) -> bool:
    """Whether the name and the parameters tell what the instruction does."""
    return instruction.is_standard_gate() and instruction.name in standard_gates()


def of_operation(operation: Any, most_qubits: int = MAX_MATRIX_QUBITS) -> Action | None:
    """The action of any operation, or ``None`` if it has none or would need too large a matrix."""
    if isinstance(operation, Clifford):
        return of_clifford(operation)
    if operation.num_qubits > most_qubits:
        return None
    try:
        matrix = Operator(operation).data
    except (QiskitError, TypeError):
        return None
    return Action(matrix) if np.isfinite(matrix).all() else None
