"""Expectation values of Pauli sums."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from ..._algebra import bits, matrices
from ..._exceptions import ChainTooLargeError, InvalidArgumentError
from ..._program.program import Program
from .chain import Syndromes

_MAX_EXPANSION = 2**16


def on_active_qubits(observable: Any, program: Program) -> SparsePauliOp:
    """The observable with its idle qubits, which are in the zero state, averaged out."""
    try:
        if isinstance(observable, SparseObservable):
            observable = SparsePauliOp.from_sparse_observable(observable)
        terms = SparsePauliOp(Pauli(observable) if isinstance(observable, str) else observable)
        weights = terms.coeffs.astype(complex)
    except (QiskitError, TypeError, ValueError) as error:
        raise InvalidArgumentError(
            f"The observable must be a Pauli or a SparsePauliOp of numbers, not {observable!r}."
        ) from error
    if terms.num_qubits != program.register_size:
        raise InvalidArgumentError(
            f"The observable is on {terms.num_qubits} qubits, but the circuit has "
            f"{program.register_size}. After transpiling, use "
            "observable.apply_layout(circuit.layout)."
        )
    if np.abs(weights.imag).max() > 1e-12 * np.abs(weights).max():
        raise InvalidArgumentError(
            "The observable must be Hermitian: its coefficients must be real."
        )
    x, z, active = terms.paulis.x, terms.paulis.z, program.active
    survives = x.sum(axis=1) == x[:, active].sum(axis=1)
    return SparsePauliOp(
        PauliList.from_symplectic(z[:, active], x[:, active]), weights.real * survives
    )


def clifford_expectation(
    observable: SparsePauliOp, syndromes: Syndromes, frames: dict[int, np.ndarray]
) -> float:
    """Each Pauli's ideal value, shrunk by the errors that anticommute with it."""
    walk, values = syndromes.walk, []
    for row, weight in zip(observable.paulis.x + 2 * observable.paulis.z, observable.coeffs.real):
        choices = [_turned(qubit, row[qubit], frames) for qubit in np.flatnonzero(row).tolist()]
        if math.prod(map(len, choices)) > _MAX_EXPANSION:
            raise ChainTooLargeError(
                "The observable has a term on too many qubits that end in a non-Clifford rotation. "
                "Move those rotations into the observable, or use terms on fewer qubits."
            )
        for choice in product(*choices):
            pauli = syndromes.final_rows.product((qubit, code) for qubit, code, _ in choice)
            if pauli.on_zero:
                mask = bits.from_ints([pauli.z], syndromes.program.num_qubits)
                shrinking = np.prod(1 - 2 * walk.projected(mask).move_probabilities)
                values.append(weight * pauli.on_zero * shrinking * math.prod(c[2] for c in choice))
    return math.fsum(values)


def _turned(qubit: int, code: int, frames: dict[int, np.ndarray]) -> list[tuple[int, int, float]]:
    """A one-qubit Pauli before the qubit's frame, as (qubit, code, coefficient) terms."""
    if qubit not in frames:
        return [(qubit, code, 1.0)]
    moved = frames[qubit].conj().T @ matrices.pauli_matrix([code]) @ frames[qubit]
    amplitudes = matrices.pauli_coefficients(moved[None])[0].real
    return [(qubit, new, size) for new, size in enumerate(amplitudes) if abs(size) > 1e-12]
