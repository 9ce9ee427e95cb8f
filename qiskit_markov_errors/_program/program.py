"""A noisy circuit as the engines see it: a flat list of operations on the active qubits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from .._algebra.actions import MAX_MATRIX_QUBITS, Action
from .._algebra.matrices import apply
from .._noise.channels import Error, PauliChannel
from .._noise.rules import Readout
from .start import Block, spread_indices, state_vector

# Users' functions see the whole register up to this width, and the active qubits beyond it.
MAX_FULL_STATE_QUBITS = 16


class Op(NamedTuple):
    """A gate followed by an error on the same qubits. Either may be missing."""

    action: Action | None
    qubits: tuple[int, ...]
    error: Error | None
    time: int
    """The first t at which it has happened."""
    index: int | None  # type: ignore[assignment]
    """Its place in ``circuit.data``, if it has one."""
    name: str
    after_measurement: bool = False
    choose: Callable[[Statevector], Error | None] | None = None
    """Gives the error from the faulty state before the gate, for state-dependent noise."""


class Measurement(NamedTuple):
    """The last measurement into a classical bit."""

    qubit: int
    clbit: int
    index: int  # type: ignore[assignment]
    error: Error | None
    readout: Readout

    @property
    def is_classical(self) -> bool:
        """Whether all its noise only flips the recorded bit."""
        return self.error is None or self.error.is_pauli

    @property
    def flips(self) -> Readout:
        """The readout error, with the Pauli noise that precedes the measurement folded in."""
        if self.error is None or not self.is_classical:
            return self.readout
        flip = sum(c.probabilities[c.codes[:, 0] & 1 == 1].sum() for c, _ in self.error.paulis)
        up, down = self.readout
        return Readout((1 - flip) * up + flip * (1 - down), (1 - flip) * down + flip * (1 - up))


@dataclass(frozen=True, eq=False)
class Program:
    """Operations in time order. Qubit i here is qubit ``active[i]`` of the circuit."""

    ops: list[Op]
    num_steps: int
    active: list[int]
    register_size: int
    start: list[Block]
    faulty_start: list[Block] | None = None
    measurements: list[Measurement] = field(default_factory=list)

    @property
    def num_qubits(self) -> int:
        """The number of active qubits."""
        return len(self.active)

    @cached_property
    def errors(self) -> set[Error]:
        """The distinct errors of the operations."""
        return {op.error for op in self.ops if op.error is not None}

    @cached_property
    def times(self) -> np.ndarray:
        """The time of each operation."""
        return np.array([op.time for op in self.ops], dtype=np.int64)

    @cached_property
    def is_state_dependent(self) -> bool:
        """Whether some error depends on the faulty state."""
        return any(op.choose is not None for op in self.ops)

    @cached_property
    def has_pauli_noise(self) -> bool:
        """Whether every error is a Pauli, whatever the state."""
        return not self.is_state_dependent and all(error.is_pauli for error in self.errors)

    @cached_property
    def has_clifford_gates(self) -> bool:
        """Whether every gate is a Clifford."""
        gates = {op.action for op in self.ops}
        return all(gate is None or gate.pullback is not None for gate in gates)

    @cached_property
    def has_matrices(self) -> bool:
        """Whether every gate and every channel is narrow enough to be written as a matrix."""
        gates = [len(op.qubits) for op in self.ops if op.action]
        errors = [len(positions) for error in self.errors for _, positions in error.factors]
        return max([0, *gates, *errors]) <= MAX_MATRIX_QUBITS

    def until_measured(self) -> Program:
        """The program whose final state is measured, up to classical flips of the bits."""
        ops = [op for op in self.ops if not op.after_measurement]
        ops += [
            Op(None, (m.qubit,), m.error, self.num_steps, m.index, "measure")
            for m in self.measurements
            if not m.is_classical
        ]
        return replace(self, ops=ops)

    def start_vectors(self) -> tuple[np.ndarray, np.ndarray]:
        """The ideal and the faulty state at t = 0, before any error."""
        ideal = state_vector(self.start, self.num_qubits)
        if self.faulty_start is None:
            return ideal, ideal
        return ideal, state_vector(self.faulty_start, self.num_qubits)

    def user_state(self, vector: np.ndarray) -> Statevector:
        """A state of the active qubits as users see it."""
        if self.num_qubits == self.register_size or self.register_size > MAX_FULL_STATE_QUBITS:
            return Statevector(vector.copy())
        full = np.zeros(2**self.register_size, dtype=complex)
        full[spread_indices(self.active)] = vector
        return Statevector(full)

    def non_unitary_places(self) -> list[tuple[str, int | None]]:
        """The name and index of each instruction whose noise is no mixture of unitaries."""
        places: list[tuple[str, int | None]] = []
        if not all(error.is_unitary for error in self.errors):
            places += [
                (op.name, op.index) for op in self.ops if op.error and not op.error.is_unitary
            ]
        noisy = [m for m in self.measurements if m.error and not m.error.is_unitary]
        return places + [("measure", measurement.index) for measurement in noisy]

    def with_unitary_noise(self) -> Program:
        """The program with relaxation, reset and Kraus noise twirled."""
        return replace(
            self,
            ops=[op._replace(error=op.error and op.error.as_unitary) for op in self.ops],
            measurements=[
                m._replace(error=m.error and m.error.as_unitary) for m in self.measurements
            ],
        )

    def with_pauli_start(self, codes: np.ndarray) -> Program:
        """The program with its faulty start written as a certain error at t = 0."""
        flips = []
        for qubit in np.flatnonzero(codes).tolist():
            error = Error.of(PauliChannel(codes[None, [qubit]], np.ones(1)))
            flips.append(Op(None, (qubit,), error, 0, None, "faulty_state"))
        return replace(self, ops=flips + self.ops, faulty_start=None)

    def fault_weights(self) -> np.ndarray:
        """−ln P[nothing has erred] at each time."""
        logs = [op.error.log_no_fault if op.error else 0.0 for op in self.ops]
        if self.is_state_dependent:
            state = self.start_vectors()[1]
            for place, op in enumerate(self.ops):
                error = op.choose and op.choose(self.user_state(state))
                logs[place] += error.log_no_fault if error else 0.0
                state = apply(op.action.matrix, state, op.qubits) if op.action else state
        return 0.0 - np.cumsum(np.bincount(self.times, logs, self.num_steps + 1))
