"""A noisy circuit as the methods see it: one list of ordered operations on the active qubits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector

from .._algebra.actions import MAX_MATRIX_QUBITS, Action
from .._algebra.matrices import apply
from .._noise.channels import ErrorChannel, PauliChannel
from .._noise.rules import Readout
from .formulas import TRUE, Formula, Logic
from .start import Block, spread_indices, state_vector
from .unbound import Unbound

# Users' functions see the whole register up to this width, and the active qubits beyond it.
MAX_FULL_STATE_QUBITS = 16
# The fault weight that stands in for the infinite one of a gate that always errs.
CERTAIN_WEIGHT = 40.0


class Measurement(NamedTuple):
    """What a measurement has beside its qubit."""

    atom: int
    """The atom that stands for its recorded result in formulas."""
    error: ErrorChannel | None
    """Acts on the qubit just before it."""
    readout: Readout

    @property
    def is_classical(self) -> bool:
        """Whether all its noise only flips the recorded bit, if the qubit is not used again."""
        return self.error is None or self.error.is_pauli

    @property
    def chance(self) -> float:
        """The probability that it errs, for a bit that is as often 0 as 1."""
        if self.error is None or self.is_classical:
            return self.flips.mean
        return 1 - (1 - self.readout.mean) * (1 - self.error.chance)

    @property
    def flips(self) -> Readout:
        """The readout error, with the Pauli noise that precedes the measurement folded in."""
        if self.error is None or not self.is_classical:
            return self.readout
        flip = sum(c.probabilities[c.codes[:, 0] & 1 == 1].sum() for c, _ in self.error.paulis)
        up, down = self.readout
        return Readout((1 - flip) * up + flip * (1 - down), (1 - flip) * down + flip * (1 - up))


class Op(NamedTuple):
    """A gate, a measurement, a reset or nothing, followed by an error on the same qubits."""

    action: Action | None
    qubits: tuple[int, ...]
    error: ErrorChannel | None
    time: int
    """The first t at which it has happened."""
    index: int | None  # type: ignore[assignment]
    """Its place in ``circuit.data``, if it has one."""
    name: str
    condition: Formula = TRUE
    """It runs, and so errs, only if this holds."""
    choose: Callable[[Statevector], ErrorChannel | None] | None = None
    """Gives the error from the faulty state before the gate, for state-dependent noise."""
    measurement: Measurement | None = None
    is_reset: bool = False
    is_blank: bool = False
    """For a reset: whether the ideal qubit is still in 0, so that it only erases errors."""

    def perfect(self) -> Op:
        """The operation without its noise."""
        measurement = self.measurement and Measurement(self.measurement.atom, None, Readout())
        return Op(self.action, self.qubits, None, *self[3:7], None, measurement, *self[9:])

    @property
    def title(self) -> str:
        """How messages refer to it."""
        return f"Instruction {self.index} ({self.name})"


@dataclass(frozen=True, eq=False)
class Program:
    """Operations in time order. Qubit i here is qubit ``active[i]`` of the circuit."""

    ops: list[Op]
    num_steps: int
    active: list[int]
    register_size: int
    start: list[Block]
    faulty_start: list[Block] | None = None
    outputs: dict[int, Formula] = field(default_factory=dict)
    """What each clbit that is written holds in the end. Bit j of an *outcome* is the j-th."""
    logic: Logic = field(default_factory=Logic)
    erased: tuple[Op, ...] = ()
    """Errors that a reset undid before the first step. They are faults, and do nothing."""

    @property
    def num_qubits(self) -> int:
        """The number of active qubits."""
        return len(self.active)

    @cached_property
    def errors(self) -> set[ErrorChannel]:
        """The distinct errors of the operations."""
        return {op.error for op in self.ops if op.error is not None}

    @cached_property
    def actions(self) -> Counter[Action]:
        """The distinct gates, and how often each occurs."""
        return Counter([op.action for op in self.ops if op.action is not None])

    @cached_property
    def measurements(self) -> dict[int, tuple[Op, Measurement]]:
        """The measurements in order, by atom."""
        return {op.measurement.atom: (op, op.measurement) for op in self.ops if op.measurement}

    @cached_property
    def times(self) -> np.ndarray:
        """The time of each operation."""
        return np.array([op.time for op in self.ops], dtype=np.int64)

    @cached_property
    def parameters(self) -> frozenset[Parameter]:
        """The unbound parameters of the gates."""
        unbound = [action for action in self.actions if isinstance(action, Unbound)]
        return frozenset().union(*(action.parameters for action in unbound))

    @cached_property
    def is_state_dependent(self) -> bool:
        """Whether some error depends on the faulty state."""
        return any(op.choose for op in self.ops)

    @cached_property
    def has_pauli_noise(self) -> bool:
        """Whether every error is a Pauli, whatever the state."""
        return not self.is_state_dependent and all(error.is_pauli for error in self.errors)

    @cached_property
    def has_clifford_gates(self) -> bool:
        """Whether every gate is a Clifford, each to within ``actions.EXACT``."""
        return all(action.pullback is not None for action in self.actions)

    @cached_property
    def clifford_deviation(self) -> float:
        """How far the gates are from Cliffords, in all."""
        return math.fsum(action.deviation * count for action, count in self.actions.items())

    @cached_property
    def has_matrices(self) -> bool:
        """Whether every gate and every channel can be written as a matrix."""
        gates = [len(op.qubits) for op in self.ops if op.action]
        errors = [len(positions) for error in self.errors for _, positions in error.factors]
        return max([0, *gates, *errors]) <= MAX_MATRIX_QUBITS and not self.parameters

    @cached_property
    def conditions(self) -> set[Formula]:
        """The distinct conditions that operations wait for."""
        return {op.condition for op in self.ops} - {TRUE}

    @cached_property
    def acted_on(self) -> set[int]:
        """The atoms of the measurements whose qubit or result a later operation uses."""
        found = self.logic.underlying(self.conditions) & self.measurements.keys()
        used: set[int] = set()
        for op in reversed(self.ops if self.measurements else ()):
            if op.measurement and op.qubits[0] in used:
                found.add(op.measurement.atom)
            if op.action or op.is_reset:
                used.update(op.qubits)
        return found

    @cached_property
    def has_resets(self) -> bool:
        """Whether some operation is a reset."""
        return any(op.is_reset for op in self.ops)

    @cached_property
    def collapse(self) -> Op | None:
        """The first operation after which the ideal circuit need not have one pure state."""
        for op in self.ops:
            if op.is_reset and not op.is_blank:
                return op
            if op.measurement and op.measurement.atom in self.acted_on:
                return op
        return None

    def pure_part(self) -> Program:
        """The steps in which D has a meaning: all, unless the state collapses or is unbound."""
        last = self.num_steps if self.collapse is None else self.collapse.time
        if self.parameters:
            unbound = next(op for op in self.ops if isinstance(op.action, Unbound))
            last = min(last, unbound.time - 1)
        elif self.collapse is None:
            return self
        ops: list[Op] = []
        mixed: set[int] = set()
        for op in self.until(last).ops:
            collapses = op.is_reset and not op.is_blank
            if collapses or op.condition != TRUE or not mixed.isdisjoint(op.qubits):
                mixed.update(op.qubits)
            elif op.measurement is None:
                ops.append(op)
        return replace(self, ops=ops, num_steps=last, outputs={})

    def until(self, last: int) -> Program:
        """The first steps."""
        return replace(self, ops=[op for op in self.ops if op.time <= last], num_steps=last)

    def without_final_measurements(self, clbits: Iterable[int] = ()) -> Program:
        """The program whose last state an observable is taken on. Some clbits stay written."""
        outputs = {clbit: self.outputs[clbit] for clbit in clbits}
        needed = self.acted_on | self.logic.underlying(outputs.values())
        ops = [op for op in self.ops if not op.measurement or op.measurement.atom in needed]
        return replace(self, ops=ops, outputs=outputs)

    def with_errors(self, change: Callable[[ErrorChannel], ErrorChannel | None]) -> Program:
        """The program with each error replaced, also those before measurements."""
        ops = []
        for op in self.ops:
            if op.error is not None:
                op = op._replace(error=change(op.error))
            if op.measurement and op.measurement.error is not None:
                op = op._replace(
                    measurement=op.measurement._replace(error=change(op.measurement.error))
                )
            ops.append(op)
        return replace(self, ops=ops)

    def ideal(self) -> Program:
        """The program without any noise."""
        ops = [
            op.perfect()
            for op in self.ops
            if op.action or op.measurement or (op.is_reset and not op.is_blank)
        ]
        return replace(self, ops=ops, faulty_start=None, erased=())

    def start_vectors(self) -> tuple[np.ndarray, np.ndarray]:
        """The ideal and the faulty state at t = 0, before any error."""
        ideal = state_vector(self.start, self.num_qubits)
        if self.faulty_start is None:
            return ideal, ideal
        return ideal, state_vector(self.faulty_start, self.num_qubits)

    def ideal_state(self) -> np.ndarray:
        """The amplitudes after all gates."""
        state = state_vector(self.start, self.num_qubits)
        for op in self.ops:
            if op.action:
                state = apply(op.action.matrix, state, op.qubits)
        return state

    def user_state(self, vector: np.ndarray) -> Statevector:
        """A state of the active qubits as users see it."""
        if self.num_qubits == self.register_size or self.register_size > MAX_FULL_STATE_QUBITS:
            return Statevector(vector.copy())
        full = np.zeros(2**self.register_size, dtype=complex)
        full[spread_indices(self.active)] = vector
        return Statevector(full)

    @cached_property
    def non_unitary_ops(self) -> list[Op]:
        """The operations whose noise is no mixture of unitaries."""
        found = []
        if not all(error.is_unitary for error in self.errors):
            found = [op for op in self.ops if op.error and not op.error.is_unitary]
        measurements = self.measurements.values()
        return found + [op for op, its in measurements if its.error and not its.error.is_unitary]

    def with_pauli_start(self, codes: np.ndarray) -> Program:
        """The program with its faulty start written as a certain error at t = 0."""
        flips = []
        for qubit in np.flatnonzero(codes).tolist():
            error = ErrorChannel.of(PauliChannel(codes[None, [qubit]], np.ones(1)))
            flips.append(Op(None, (qubit,), error, 0, None, "faulty_state"))
        return replace(self, ops=flips + self.ops, faulty_start=None)

    def fault_weights(self, most: float = math.inf) -> np.ndarray:
        """−ln P[nothing has erred] at each time, if every operation runs and adds at most this."""
        weights = [-op.error.log_no_fault if op.error else 0.0 for op in self.ops]
        if self.is_state_dependent:
            state = self.start_vectors()[1]
            for place, op in enumerate(self.ops):
                error = op.choose and op.choose(self.user_state(state))
                weights[place] -= error.log_no_fault if error else 0.0
                state = apply(op.action.matrix, state, op.qubits) if op.action else state
        erased = sum(min(-op.error.log_no_fault, most) for op in self.erased if op.error)
        by_time = np.bincount(self.times, np.minimum(weights, most), self.num_steps + 1)
        return erased + np.cumsum(by_time)

    @property
    def twirled_faults(self) -> list[str]:
        """The names of the operations whose chance of a fault is that of their twirl."""
        ops = [*self.erased, *self.non_unitary_ops]
        return [op.name for op in ops if op.error and not op.error.is_unitary]

    def compacted(self, active: list[int]) -> Program:
        """The program of a whole register on some of its qubits, which are all that it touches."""
        if len(active) == self.register_size:
            return self
        place = {qubit: i for i, qubit in enumerate(active)}

        def moved(qubits: tuple[int, ...]) -> tuple[int, ...]:
            return tuple([place[qubit] for qubit in qubits])

        def moved_blocks(blocks: list[Block]) -> list[Block]:
            return [replace(block, qubits=moved(block.qubits)) for block in blocks]

        return replace(
            self,
            ops=[Op(op.action, moved(op.qubits), *op[2:]) for op in self.ops],
            active=active,
            start=moved_blocks(self.start),
            faulty_start=None if self.faulty_start is None else moved_blocks(self.faulty_start),
        )
