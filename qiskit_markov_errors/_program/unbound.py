"""Gates whose parameters have no values yet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, ParameterExpression, QuantumCircuit
from qiskit.quantum_info import Operator

from .._algebra import actions
from .._algebra.actions import Action

# A value for each parameter in each of several runs.
Values = Mapping[Parameter, np.ndarray]
_PAULI_ROTATIONS = {"rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx"}


class Unbound(Action):
    """An action that is no Clifford, and has a matrix only for given values."""

    def __init__(self, instruction: CircuitInstruction) -> None:
        super().__init__()
        self._operation = instruction.operation
        self._is_standard = actions.is_plain_standard(instruction)

    @cached_property
    def _circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self._operation.num_qubits)
        circuit.append(self._operation, circuit.qubits)
        return circuit

    @cached_property
    def parameters(self) -> frozenset[Parameter]:
        """Those that the gate depends on."""
        return frozenset(self._circuit.parameters)

    def matrices(self, values: Values) -> np.ndarray:
        """The unitary in each run."""
        if not self._is_standard:
            bound = map(self._circuit.assign_parameters, _bindings(self.parameters, values))
            return np.array([Operator(circuit).data for circuit in bound])
        gate = self._operation.base_class
        angles = np.broadcast_arrays(*(_in_each_run(a, values) for a in self._operation.params))
        if self._operation.name not in _PAULI_ROTATIONS:
            return np.array([gate(*row).to_matrix() for row in np.transpose(angles).tolist()])
        halves, half_turn = angles[0][:, None, None] / 2, gate(np.pi).to_matrix()
        return np.cos(halves) * np.eye(len(half_turn)) + np.sin(halves) * half_turn


def _bindings(parameters: Iterable[Parameter], values: Values) -> list[dict[Parameter, float]]:
    ordered = list(parameters)
    rows = np.column_stack([values[parameter] for parameter in ordered]).tolist()
    return [dict(zip(ordered, row)) for row in rows]


def _in_each_run(angle: ParameterExpression | float, values: Values) -> np.ndarray:
    if isinstance(angle, Parameter):
        return values[angle]
    if isinstance(angle, ParameterExpression) and angle.parameters:
        return np.array([float(angle.bind_all(run)) for run in _bindings(angle.parameters, values)])
    return np.array(float(angle))
