"""Gates whose parameters have no values yet."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, ParameterExpression, QuantumCircuit
from qiskit.quantum_info import Operator

from .._algebra import actions
from .._algebra.actions import Action

# A value for each parameter in each of several runs.
Values = Mapping[Parameter, np.ndarray]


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
        parameters = list(self.parameters)
        rows = np.column_stack([values[parameter] for parameter in parameters]).tolist()
        return np.array([self._bound(dict(zip(parameters, row))) for row in rows])

    def _bound(self, values: dict[Parameter, float]) -> np.ndarray:
        if not self._is_standard:
            return Operator(self._circuit.assign_parameters(values)).data
        angles = [
            angle.bind_all(values) if isinstance(angle, ParameterExpression) else angle
            for angle in self._operation.params
        ]
        return self._operation.base_class(*angles).to_matrix()
