"""Shortening the runs of one-qubit gates that hold rotations."""

from __future__ import annotations

from functools import cache

import numpy as np
from qiskit.circuit import Operation
from qiskit.circuit.library import PhaseGate, RXGate, RYGate, RZGate, U1Gate
from qiskit.synthesis import OneQubitEulerDecomposer

from ..angles import added, is_unbound
from ..gate_costs import one_qubit_cost
from ..natives import NativeGates

# Two of these in a row are one, by the sum of the angles.
_ADDITIVE = (RZGate, RXGate, RYGate, PhaseGate, U1Gate)
# Qiskit's Euler bases, with the gates that each needs at any angle and those without one.
_EULER_BASES = {
    "U": ({"u"}, set()),
    "U3": ({"u3"}, set()),
    "ZXZ": ({"rz", "rx"}, set()),
    "ZYZ": ({"rz", "ry"}, set()),
    "XYX": ({"rx", "ry"}, set()),
    "RR": ({"r"}, set()),
    "ZSX": ({"rz"}, {"sx"}),
    "PSX": ({"p"}, {"sx"}),
}
_decomposer = cache(OneQubitEulerDecomposer)


class Fuser:
    """Rewrites runs on one wire."""

    def __init__(self, natives: NativeGates, wire: int, typical: float) -> None:
        cliffords = {gate.operation.name: gate.errors for gate in natives.singles[wire]}
        self._rotations = natives.rotations[wire]
        self._costs = {
            name: one_qubit_cost(its, typical)
            for name, its in (cliffords | self._rotations).items()
        }
        self._bases = [
            basis
            for basis, (rotations, fixed) in _EULER_BASES.items()
            if rotations <= self._rotations.keys() and fixed <= cliffords.keys()
        ]

    def fused(self, run: list[Operation]) -> tuple[list[Operation], float]:
        """Gates that cost no more, and the phase by which the run exceeds their product."""
        best, phase = self._with_sums(run), 0.0
        if not all(map(_has_matrix, best)):
            return best, phase
        matrix = None
        for basis in self._bases:
            if not self._may_gain(best, basis):
                continue
            if matrix is None:
                matrix = np.eye(2, dtype=complex)
                for gate in best:
                    matrix = gate.to_matrix() @ matrix
            circuit = _decomposer(basis)(matrix)
            gates = [instruction.operation for instruction in circuit.data]
            if self._cost(gates) < self._cost(best):
                best, phase = gates, float(circuit.global_phase)
        return best, phase

    def _cost(self, gates: list[Operation]) -> float:
        return sum(self._costs[gate.name] for gate in gates)

    def _may_gain(self, run: list[Operation], basis: str) -> bool:
        """A basis with √X needs two of them for a general gate; the others may need one gate."""
        if "sx" in _EULER_BASES[basis][1]:
            return self._cost(run) > 2.5 * self._costs["sx"]
        return len(run) > 1

    def _with_sums(self, run: list[Operation]) -> list[Operation]:
        gates: list[Operation] = []
        for gate in run:
            is_additive = type(gate) in _ADDITIVE and gate.name in self._rotations
            if is_additive and gates and type(gates[-1]) is type(gate):
                gates[-1] = gate.base_class(added(gates[-1].params[0], gate.params[0]))
            else:
                gates.append(gate)
        return gates


def _has_matrix(gate: Operation) -> bool:
    return hasattr(gate, "__array__") and not any(map(is_unbound, getattr(gate, "params", ())))
