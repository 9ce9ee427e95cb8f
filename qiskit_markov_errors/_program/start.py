"""Initial states, kept as products of blocks so that wide ones cost little."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Pauli, StabilizerState, Statevector
from qiskit.synthesis import synth_circuit_from_stabilizers

from .._algebra import actions, matrices
from .._algebra.actions import Action
from .._exceptions import InvalidArgumentError

MAX_VECTOR_QUBITS = 24
StateLike: TypeAlias = (
    str | Statevector | StabilizerState | Clifford | QuantumCircuit | Sequence[complex] | np.ndarray
)


class State:
    """A pure state, given by its amplitudes or by a Clifford that prepares it from zeros."""

    def __init__(self, given: np.ndarray | Clifford) -> None:
        self._given = given

    @property
    def has_amplitudes(self) -> bool:
        """Whether the state was given by its amplitudes."""
        return isinstance(self._given, np.ndarray)

    @cached_property
    def vector(self) -> np.ndarray:
        """The amplitudes."""
        if isinstance(self._given, np.ndarray):
            return self._given
        return Statevector(self._given.to_circuit()).data

    @cached_property
    def preparation(self) -> Action | None:
        """A Clifford that prepares the state, or ``None`` if it is no stabilizer state."""
        given = self._given
        clifford = _preparing_clifford(given) if isinstance(given, np.ndarray) else given
        return None if clifford is None else actions.of_clifford(clifford)


@dataclass(frozen=True)
class Block:
    """The state of some qubits. Qubits in no block start in zero."""

    state: State
    qubits: tuple[int, ...]


@cache
def _letter(letter: str) -> State:
    return State(Statevector.from_label(letter).data)


def parse_state(value: StateLike | None, num_qubits: int, name: str) -> list[Block]:
    """The blocks of a label, a vector, a circuit, a ``Clifford`` or a ``StabilizerState``."""
    if value is None:
        return []
    if isinstance(value, str):
        if not set(value) <= set("01+-rl"):
            raise InvalidArgumentError(f"{name} is {value!r}, but a label uses only 0 1 + - r l.")
        _check_size(len(value), num_qubits, name)
        return [
            Block(_letter(letter), (q,)) for q, letter in enumerate(value[::-1]) if letter != "0"
        ]
    everything = tuple(range(num_qubits))
    if isinstance(value, StabilizerState):
        value = value.clifford
    if isinstance(value, Clifford | QuantumCircuit):
        _check_size(value.num_qubits, num_qubits, name)
        if isinstance(value, Clifford):
            return [Block(State(value), everything)]
        if num_qubits > MAX_VECTOR_QUBITS:
            try:
                return [Block(State(Clifford(value)), everything)]
            except QiskitError as error:
                raise InvalidArgumentError(
                    f"{name} is a circuit on more than {MAX_VECTOR_QUBITS} qubits, so it must be a "
                    "Clifford circuit."
                ) from error
    try:
        vector = Statevector(value).data
    except (QiskitError, TypeError, ValueError) as error:
        raise InvalidArgumentError(
            f"{name} must be a pure state: a Statevector, its amplitudes, a label or a circuit."
        ) from error
    if vector.shape != (2**num_qubits,):
        raise InvalidArgumentError(
            f"{name} has {vector.size} amplitudes, but {num_qubits} qubits need {2**num_qubits}."
        )
    length = np.linalg.norm(vector)
    if not abs(length - 1) < 1e-6:
        raise InvalidArgumentError(f"{name} has length {length:.8g}. Normalise it to length 1.")
    return [Block(State(vector / length), everything)]


def _check_size(size: int, num_qubits: int, name: str) -> None:
    if size != num_qubits:
        raise InvalidArgumentError(f"{name} is on {size} qubits, but the circuit has {num_qubits}.")


def state_vector(blocks: Sequence[Block], num_qubits: int) -> np.ndarray:
    """The amplitudes of a product of blocks."""
    indices, amplitudes = np.zeros(1, dtype=np.int64), np.ones(1, dtype=complex)
    for block in blocks:
        indices = (spread_indices(block.qubits)[:, None] | indices).ravel()
        amplitudes = np.outer(block.state.vector, amplitudes).ravel()
    vector = np.zeros(2**num_qubits, dtype=complex)
    vector[indices] = amplitudes
    return vector


def spread_indices(qubits: Sequence[int]) -> np.ndarray:
    """Where each basis state of some qubits lies in a register that is otherwise zero."""
    indices = np.zeros(1, dtype=np.int64)
    for qubit in qubits:
        indices = np.concatenate([indices, indices | 1 << qubit])
    return indices


def pauli_between(ideal: Sequence[Block], faulty: Sequence[Block], width: int) -> np.ndarray | None:
    """The codes of a Pauli that turns one stabilizer state into another, if there is one."""
    cliffords = []
    for blocks in (ideal, faulty):
        clifford = Clifford(QuantumCircuit(width))
        for block in blocks:
            if block.state.preparation is None:
                return None
            clifford = clifford.compose(block.state.preparation.clifford, qargs=list(block.qubits))
        cliffords.append(clifford)
    difference = cliffords[1].compose(cliffords[0].adjoint())
    if difference.stab_x.any():
        return None
    flips = difference.adjoint().stab_phase
    pauli = Pauli((np.zeros(width, dtype=bool), flips)).evolve(cliffords[0], frame="s")
    return (pauli.x + 2 * pauli.z).astype(np.uint8)


def _preparing_clifford(vector: np.ndarray) -> Clifford | None:
    """Guess the stabilizers from a few amplitudes, and then check them against all."""
    width = matrices.qubit_count(len(vector))
    support = np.flatnonzero(np.abs(vector) > np.abs(vector).max() / 2)
    if len(support) & (len(support) - 1):
        return None
    origin = int(support[0])
    # A sorted subspace has its reduced basis at the positions 1, 2, 4, ...
    basis = np.sort(support ^ origin)[1 << np.arange(len(support).bit_length() - 1)].tolist()
    pivots = [shift.bit_length() - 1 for shift in basis]
    generators = []
    for x in basis:
        ratio = vector[origin ^ x] / vector[origin]
        turns = [vector[origin ^ x ^ y] / (ratio * vector[origin ^ y]) for y in basis]
        generators.append((x, sum(1 << p for p, turn in zip(pivots, turns) if turn.real < 0)))
    for qubit in set(range(width)) - set(pivots):
        partners = sum(1 << p for p, x in zip(pivots, basis) if x >> qubit & 1)
        generators.append((0, 1 << qubit | partners))
    every, labels = np.arange(len(vector)), []
    for x, z in generators:
        signs = 1.0 - 2.0 * (np.bitwise_count(every & z) & 1)
        image = (1j ** (x & z).bit_count() * signs * vector)[every ^ x]
        sign = np.sign(np.vdot(vector, image).real)
        if np.linalg.norm(image - sign * vector) > 1e-11:
            return None
        codes = np.array([(x >> q & 1) + 2 * (z >> q & 1) for q in range(width)])
        labels.append("+-"[int(sign < 0)] + matrices.pauli_label(codes))
    return Clifford(synth_circuit_from_stabilizers(labels))
