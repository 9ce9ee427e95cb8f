"""A set of gates with the noise of each, read once for all the steps of a random circuit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Pauli

from .._algebra import matrices
from .._algebra.actions import MAX_MATRIX_QUBITS
from .._exceptions import InvalidArgumentError, UnsupportedCircuitError
from .._noise.errors import unitary_matrix
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules, Step
from .gate_noise import GateNoise
from .kinds import PREPARATIONS
from .program import Op, Program
from .reader import read
from .unbound import Unbound


def as_gates(gates: Any, name: str = "gates") -> list[Any]:
    """A non-empty list of operations or circuits, all on the same number of qubits."""
    if isinstance(gates, QuantumCircuit | str) or not isinstance(gates, Iterable):
        raise InvalidArgumentError(f"{name} must be a sequence of gates, Cliffords or circuits.")
    listed = [gate.to_instruction() if isinstance(gate, Pauli) else gate for gate in gates]
    listed = [
        gate
        if isinstance(gate, Operation | QuantumCircuit)
        else UnitaryGate(unitary_matrix(gate, f"{name}[{place}]"))
        for place, gate in enumerate(listed)
    ]
    widths = sorted({gate.num_qubits for gate in listed})
    if len(widths) != 1 or not 1 <= widths[0] <= MAX_MATRIX_QUBITS:
        raise InvalidArgumentError(
            f"{name} must be at least one gate, all on the same 1 to {MAX_MATRIX_QUBITS} qubits, "
            f"but their widths are {widths}. Put a narrower gate in a circuit of the full width."
        )
    return listed


def _without_index(function: Callable[..., Any], step: Step, *state: Any) -> Any:
    return function(step._replace(index=None), *state)  # type: ignore[arg-type]


class GateSet:
    """``steps[g]`` lists the operations of gate g with their errors.

    A circuit gets the noise of the gates inside it if the noise names one of them, and is
    otherwise one gate.
    """

    def __init__(
        self, gates: Any, rules: Rules, initial_state: Any = None, faulty_state: Any = None
    ) -> None:
        self.gates = as_gates(gates)
        self.num_qubits = self.gates[0].num_qubits
        if any(rule.steps is not None for rule in rules.rules):
            raise InvalidArgumentError(
                "The noise of a random circuit cannot depend on the step. Use a CircuitChain."
            )
        functions = [
            each._replace(call=partial(_without_index, each.call)) for each in rules.functions
        ]
        rules = rules.copy(functions=tuple(functions))
        circuit = QuantumCircuit(self.num_qubits)
        owners: list[int] = []
        names = rules.names
        for number, gate in enumerate(self.gates):
            if getattr(gate, "num_clbits", 0) or gate.name in PREPARATIONS:
                raise InvalidArgumentError(
                    f"Gate {number} ({gate.name}) must be a unitary with no classical bits."
                )
            if isinstance(gate, QuantumCircuit):
                inner = {instruction.label or instruction.name for instruction in gate.data}
                if gate.name not in names and (inner & names or rules.target is not None):
                    circuit.compose(gate, inplace=True, copy=False)
                else:
                    circuit.append(gate.to_instruction(), circuit.qubits, copy=False)
            else:
                circuit.append(gate, circuit.qubits, copy=False)
            if rules.waiting_kinds:
                # A qubit waits within its gate, and not for the gate that happens to be next.
                circuit.barrier()
            owners += [number] * (len(circuit.data) - len(owners))
        reading = read(
            circuit,
            GateNoise(rules),
            initial_state=initial_state,
            faulty_state=faulty_state,
            keep_idle=True,
        )
        self.program: Program = reading.analysable()
        self._refuse_non_unitaries(owners)
        if rules.rules:
            warn_on_mismatch(rules, reading.coverage)
        self.steps: list[list[Op]] = [[] for _ in self.gates]
        # Noise that is no instruction's belongs to the gate in whose step it acts.
        by_time = {
            op.time: owners[op.index]
            for op in self.program.ops
            if op.action and op.index is not None
        }
        owner = 0
        for op in self.program.ops:
            owner = by_time.get(op.time, owner) if op.index is None else owners[op.index]
            self.steps[owner].append(op)

    def _refuse_non_unitaries(self, owners: list[int]) -> None:
        """The reader takes these in a circuit, but a group has no place for them."""
        for op in self.program.ops:
            if op.is_reset or isinstance(op.action, Unbound):
                number = owners[op.index or 0]
                raise UnsupportedCircuitError(
                    f"Gate {number} ({self.gates[number].name}) must be a unitary, with no reset "
                    "and no unbound parameter."
                )

    def matrix(self, op: Op) -> np.ndarray:
        """The gate of an operation on the whole register."""
        assert op.action is not None
        return matrices.embed(op.action.cleaned, op.qubits, self.num_qubits)

    def unitaries(self) -> np.ndarray:
        """Each gate as a whole."""
        stack = np.tile(np.eye(2**self.num_qubits, dtype=complex), (len(self.steps), 1, 1))
        for unitary, ops in zip(stack, self.steps):
            for op in ops:
                unitary[:] = self.matrix(op) @ unitary if op.action else unitary
        return stack
