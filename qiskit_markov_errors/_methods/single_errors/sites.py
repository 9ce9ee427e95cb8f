"""The angle by which each error, alone, turns the ideal state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._algebra import gf2, matrices
from ..._algebra.tableau import Rows
from ..._noise.channels import Mixture
from ..._parallel import tracked
from ..._program.clifford_form import CliffordForm, Origin
from ..._program.program import Op, Program
from ..._program.pullback import Sweep
from ..distances import ZERO_ANGLE
from ..syndromes.chain import error_walk

MAX_VECTOR_QUBITS = 22
# A density matrix holds an infidelity to about 1e-16, so smaller ones than this need amplitudes.
_SMALL_INFIDELITY = 1e-6


class Site(NamedTuple):
    """One random draw, and the angle by which each of its terms turns the ideal state.

    An angle is NaN where it is not known.
    """

    op: Op
    origin: Origin
    angles: np.ndarray

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each term."""
        return self.origin.channel.probabilities


def of_form(form: CliffordForm, masks: Sequence[int] | None = None) -> Iterator[Site]:
    """The sites of a Clifford form, at any width. Equal angles are often one array.

    With the ``masks`` of checks, the angle is that from the states that pass them all.
    """
    program = form.program
    whole = Sweep(program, program.start).batches()
    patterns: dict[bytes, np.ndarray] = {}
    for places, ops, rows in Sweep(program, program.start, masks).batches():
        walk = error_walk(places, ops, rows.x_parts)
        moving, starts = walk.moving.tobytes(), walk.starts.tolist()
        if masks is not None and not program.has_pauli_noise:
            rows = next(whole).rows
        move = first = 0
        for op in ops:
            assert op.error is not None
            for number, (channel, positions) in enumerate(op.error.draws):
                if op.error.is_pauli:
                    pattern = moving[starts[move + number] : starts[move + number + 1]]
                    if pattern not in patterns:
                        patterns[pattern] = np.frombuffer(pattern, dtype=bool) * np.pi / 2
                    angles = patterns[pattern]
                else:
                    angles = _turns(channel, rows, [first + p for p in positions], masks)
                origin = form.origins.get(op.error) or Origin(op.qubits, channel, positions)
                yield Site(op, origin, angles)
            move, first = move + len(op.error.paulis), first + len(op.qubits)


def _turns(
    channel: Mixture, rows: Rows, qubits: list[int], masks: Sequence[int] | None
) -> np.ndarray:
    """The angles of unitaries that need not be Paulis, on a stabilizer state."""
    # Each Pauli takes the all-zero state to a basis state, with a phase.
    images: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(len(channel.unitaries), complex))
    for pauli, column in zip(rows.group(qubits), matrices.pauli_coefficients(channel.unitaries).T):
        images[pauli.x] += 1j**pauli.phase * column
    weights = np.zeros((2, len(channel.unitaries)))
    for x, amplitudes in images.items():
        is_harmful = bool(x) if masks is None else any(gf2.parity(x & mask) for mask in masks)
        weights[int(is_harmful)] += np.abs(amplitudes) ** 2
    return np.where(weights[1] < ZERO_ANGLE**2, 0.0, np.arctan2(*np.sqrt(weights[::-1])))


def has_state_vector(program: Program) -> bool:
    """Whether ``of_program`` can follow the state vector."""
    return program.num_qubits <= MAX_VECTOR_QUBITS and program.has_matrices


def of_program(program: Program, with_state: bool) -> Iterator[Site]:
    """The sites of any program, with their angles if it is to follow the state vector."""
    state = _IdealState(program) if with_state else None
    for op in tracked(program.ops, "Ideal state"):
        if state is not None and op.action is not None:
            state.apply(op.action.matrix, op.qubits)
        for channel, positions in op.error.draws if op.error else ():
            angles = np.full(len(channel.probabilities), np.nan)
            if state is not None:
                angles = _angles(channel.unitaries, state.rows([op.qubits[p] for p in positions]))
            yield Site(op, Origin(op.qubits, channel, positions), angles)


class _IdealState:
    """A state vector on the qubits that have been touched, with the latest ones in front."""

    def __init__(self, program: Program) -> None:
        self._vector = np.ones(1, dtype=complex)
        self._order: list[int] = []
        for block in program.start:
            self._vector = np.kron(block.state.vector, self._vector)
            self._order = [*block.qubits[::-1], *self._order]

    def rows(self, qubits: Sequence[int]) -> np.ndarray:
        """The amplitudes, with a row for each basis state of some qubits."""
        for qubit in qubits:
            if qubit not in self._order:
                self._vector = np.concatenate([self._vector, np.zeros_like(self._vector)])
                self._order.insert(0, qubit)
        order = [*qubits[::-1], *(qubit for qubit in self._order if qubit not in qubits)]
        axes = [self._order.index(qubit) for qubit in order]
        self._vector = self._vector.reshape((2,) * len(axes)).transpose(axes).ravel()
        self._order = order
        return self._vector.reshape(2 ** len(qubits), -1)

    def apply(self, gate: np.ndarray, qubits: Sequence[int]) -> None:
        """Apply a gate."""
        self._vector = (gate @ self.rows(qubits)).ravel()


def _angles(unitaries: np.ndarray, rows: np.ndarray) -> np.ndarray:
    local = rows @ rows.conj().T
    overlaps = np.einsum("nij,ji->n", unitaries, local) / local.trace().real
    across = unitaries - overlaps[:, None, None] * np.eye(len(local))
    infidelities = ((across @ local) * across.conj()).sum(axis=(1, 2)).real
    if infidelities.min() < _SMALL_INFIDELITY:
        root = np.asarray(np.linalg.qr(rows.T, mode="r")).T
        infidelities = (np.abs(across @ root) ** 2).sum(axis=(1, 2))
    angles = np.arctan2(np.sqrt(infidelities), np.abs(overlaps))
    return np.where(angles < ZERO_ANGLE, 0.0, angles)
