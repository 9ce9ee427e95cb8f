"""Gates whose parameters have no values yet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, ParameterExpression, QuantumCircuit
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.quantum_info import Operator, random_unitary

from .._algebra import actions
from .._algebra.actions import Action
from .._exceptions import InvalidArgumentError, listing

# A value for each parameter, or for a whole angle, in each of several runs.
Values = Mapping[ParameterExpression, np.ndarray]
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

    @property
    def angles(self) -> list[ParameterExpression]:
        """The arguments of the gate that have no value."""
        return [angle for angle in self._operation.params if _is_unbound(angle)]

    @property
    def slowest_rate(self) -> float:
        """The smallest factor by which the gate itself multiplies an angle."""
        coefficients = getattr(getattr(self._operation, "operator", None), "coeffs", [1.0])
        return min((abs(complex(value)) for value in coefficients if value != 0), default=1.0)

    def matrices(self, values: Values) -> np.ndarray:
        """The unitary in each run."""
        angles = [_in_each_run(angle, values) for angle in self.angles]
        if self._is_standard:
            return self._standard_matrices(iter(angles))
        if any(angle in values for angle in self.angles if not isinstance(angle, Parameter)):
            # Only a standard gate can take a value for a whole angle, so this may be any gate.
            size = 2**self._operation.num_qubits
            return np.array([random_unitary(size, run).data for run in range(len(angles[0]))])
        bound = map(self._circuit.assign_parameters, _bindings(self.parameters, values))
        return np.array([Operator(circuit).data for circuit in bound])

    def _standard_matrices(self, unbound: Iterator[np.ndarray]) -> np.ndarray:
        gate, params = self._operation.base_class, self._operation.params
        angles = np.broadcast_arrays(
            *(next(unbound) if _is_unbound(a) else float(a) for a in params)
        )
        if self._operation.name not in _PAULI_ROTATIONS:
            return np.array([gate(*row).to_matrix() for row in np.transpose(angles).tolist()])
        halves, half_turn = angles[0][:, None, None] / 2, gate(np.pi).to_matrix()
        return np.cos(halves) * np.eye(len(half_turn)) + np.sin(halves) * half_turn


def generic_values(gates: Iterable[Unbound], count: int) -> Values:
    """Values at which the entries of the gates agree only if they agree for all values.

    An entry of a product of gates is a trigonometric polynomial in their angles. Where the angles
    are linear in some variables, it is constant exactly if it is so at generic points. So any other
    angle, such as |a| or 1/a, is a variable of its own, and nothing is assumed about its range.
    """
    slowest: dict[ParameterExpression, float] = {}
    for gate in gates:
        for parameter in sorted(gate.parameters, key=str):
            slowest.setdefault(parameter, 1.0)
        for angle in gate.angles:
            for variable, rate in _rates(angle).items():
                slowest[variable] = min(slowest.get(variable, 1.0), rate * gate.slowest_rate or 1.0)
    generator = np.random.default_rng(0)
    return {key: generator.uniform(-np.pi, np.pi, count) / rate for key, rate in slowest.items()}


def _rates(angle: ParameterExpression) -> dict[ParameterExpression, float]:
    """The variables that an angle is linear in, and the size of the factor of each."""
    try:
        slopes = {key: angle.gradient(key) for key in sorted(angle.parameters, key=str)}
    except (RuntimeError, TypeError):
        return {angle: 1.0}
    if any(map(_is_unbound, slopes.values())):
        return {angle: 1.0}
    return {key: abs(complex(slope)) for key, slope in slopes.items()}


def _is_unbound(angle: object) -> bool:
    return isinstance(angle, ParameterExpression) and bool(angle.parameters)


def _bindings(parameters: Iterable[Parameter], values: Values) -> list[dict[Parameter, float]]:
    ordered = list(parameters)
    rows = np.column_stack([values[parameter] for parameter in ordered]).tolist()
    return [dict(zip(ordered, row)) for row in rows]


def _in_each_run(angle: ParameterExpression, values: Values) -> np.ndarray:
    if angle in values:
        return values[angle]
    return np.array([_value(angle, run) for run in _bindings(angle.parameters, values)])


def _value(angle: ParameterExpression, run: dict[Parameter, float]) -> float:
    try:
        value = complex(angle.bind_all(run))
    except (ArithmeticError, RuntimeError, ValueError):
        value = math.nan
    if value.imag or not math.isfinite(value.real):
        given = listing(f"{parameter}={number:g}" for parameter, number in run.items())
        raise InvalidArgumentError(
            f"The angle {angle} is no finite real number at {given}. Leave out those values."
        )
    return value.real


def rows_of_values(circuit: QuantumCircuit, bindings: BindingsArray) -> np.ndarray:
    """A row for each set of values in a pub, in the order of ``circuit.parameters``."""
    rows = bindings.as_array(circuit.parameters).reshape(bindings.size, circuit.num_parameters)
    if not np.isfinite(rows).all():
        raise InvalidArgumentError("Each parameter value must be a finite number.")
    return rows


def bound(circuit: QuantumCircuit, row: np.ndarray) -> QuantumCircuit:
    """The circuit with one row of values, provided that each angle is then a finite real number."""
    if not len(row):
        return circuit
    values = dict(zip(circuit.parameters, row[:, None]))
    for instruction in circuit.data:
        for angle in instruction.params if instruction.is_parameterized() else ():
            if _is_unbound(angle):
                _in_each_run(angle, values)
    return circuit.assign_parameters(row)
