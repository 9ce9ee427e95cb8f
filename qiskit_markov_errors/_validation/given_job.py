"""Giving Aer the user's own instructions and ``NoiseModel``, so that Aer matches the two."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cache

from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import RZGate, UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from .. import _private_api
from .._algebra import actions
from .._program import kinds
from .._program.formulas import TRUE
from .._program.program import Op, Program
from .aer_job import AerJob, extend
from .aer_noise import Placed

_NOT_GATES = {"measure", "reset", "delay", "store", "barrier", "break_loop", "continue_loop"}
_MAX_UNITARY_QUBITS = 6


class NotRunnableError(Exception):
    """Aer cannot run this instruction, and it holds more than gates and errors."""


@cache
def native_names(method: str) -> frozenset[str]:
    """The instructions that one of Aer's methods runs."""
    return frozenset(AerSimulator(method=method).configuration().basis_gates) | _NOT_GATES


def closed_name(name: str) -> str:
    """The name of a gate without the mark of its open controls."""
    return name.split("_o")[0]


class GivenJob(AerJob):
    """Every instruction goes to Aer as it is, also where the package expects no noise.

    One that Aer cannot run is spelled out from the program, and listed in ``unmatched``.
    """

    unmatched: set[str]

    def __init__(
        self, program: Program, method: str, twirl: bool, circuit: QuantumCircuit, model: NoiseModel
    ) -> None:
        super().__init__(program, method, twirl)
        self.unmatched = set()
        self._circuit, self._model = circuit, model
        self._wire_of = dict(zip(program.active, self.wires))
        self._keys = {key for key, _, _ in _private_api.quantum_errors(model)}
        self._ops: dict[int | None, list[Op]] = defaultdict(list)
        for op in program.ops:
            self._ops[op.index].append(op)

    def _is_native(self, instruction: CircuitInstruction) -> bool:
        name, operation = closed_name(instruction.name), instruction.operation
        if name == "initialize" and len(operation.params) < 2**operation.num_qubits:
            # Aer turns a label or an integer into resets and gates.
            return True
        if name not in native_names(self.method):
            return False
        if instruction.is_control_flow():
            return all(self._is_native(i) for block in operation.blocks for i in block.data)
        if name == "quantum_channel":
            return self._noise.keeps_errors and _private_api.inline_error(operation) is not None
        if name == "delay":
            return self._noise.keeps_errors or not _private_api.noise_passes(self._model)
        if name in _NOT_GATES or name == "kraus" or instruction.is_standard_gate():
            return True
        # A gate of the user's own may have the name of a standard one.
        return getattr(operation, "base_class", type(operation)).__module__.startswith(
            "qiskit.circuit.library"
        )

    def _for_aer(self, instruction: CircuitInstruction) -> Operation | None:
        """The operation, or one that does the same and has the same noise."""
        operation, name = instruction.operation, instruction.name
        if name in kinds.INLINE_ERRORS:
            return None
        if self._is_native(instruction):
            if name == "rz" and self.method == "stabilizer":
                quarters = round(2 * float(operation.params[0]) / math.pi)
                return RZGate(quarters * math.pi / 2, label=operation.label)
            return operation
        is_plain = kinds.is_gate(instruction) and name == closed_name(name) != "multiplexer"
        if not is_plain or self.method == "stabilizer":
            return None
        action = actions.of_operation(operation, _MAX_UNITARY_QUBITS)
        if action is None:
            return None
        return UnitaryGate(action.matrix, instruction.label or name, check_input=False)

    def _wires(self, instruction: CircuitInstruction) -> list[int] | None:
        """The instruction's wires, or ``None`` if Aer need not see it."""
        name = instruction.name
        qubits = [self._circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if name in ("barrier", "global_phase") or name.startswith("save_"):
            return None
        if all(qubit in self._wire_of for qubit in qubits):
            return [self._wire_of[qubit] for qubit in qubits]
        if (instruction.label or name) in self._keys:
            self.unmatched.add(f"{name} on idle qubits")
        return None

    def steps(self) -> list[list[Placed]]:
        """The instructions of each time from 0 on, without the measurements."""
        placed = [self.start(self.program.num_qubits), *([] for _ in range(self.program.num_steps))]
        reached = [0] * self.program.num_qubits
        for index, instruction in enumerate(self._circuit.data):
            if kinds.is_measurement(instruction) or instruction.name == "store":
                continue
            ops, wires = self._ops[index], self._wires(instruction)
            operation = self._for_aer(instruction)
            times = {op.time for op in ops}
            if (
                wires
                and operation is not None
                and len(times) < 2
                and not instruction.is_control_flow()
            ):
                # Without operations it should do nothing, so any time in its place will do.
                time = max([*times, *(reached[wire] for wire in wires)])
                placed[time].append((operation, wires))
                for wire in wires:
                    reached[wire] = time
                continue
            if (wires or ops) and instruction.name not in kinds.INLINE_ERRORS:
                self.unmatched.add(instruction.name)
            for op in ops:
                placed[op.time] += self.spelled_out(op)
                for qubit in op.qubits:
                    reached[self.wires[qubit]] = op.time
        return placed

    def measuring_circuit(self) -> QuantumCircuit:
        """The user's circuit on the active qubits, with its own clbits."""
        given = self._circuit
        for instruction in given.data:
            if instruction.is_control_flow() or instruction.name == "initialize":
                for qubit in instruction.qubits:
                    self._wire_of.setdefault(given.find_bit(qubit).index, len(self._wire_of))
        circuit = QuantumCircuit(len(self._wire_of))
        circuit.add_bits(given.clbits)
        for register in given.cregs:
            circuit.add_register(register)
        for variable in given.iter_declared_vars():
            circuit.add_uninitialized_var(variable)
        extend(circuit, self.start(circuit.num_qubits))
        for index, instruction in enumerate(given.data):
            if (wires := self._wires(instruction)) is None:
                continue
            if (operation := self._for_aer(instruction)) is not None:
                circuit.append(operation, wires, instruction.clbits, copy=False)
                continue
            ops = self._ops[index]
            if any(op.measurement or op.is_reset or op.condition != TRUE for op in ops):
                raise NotRunnableError(instruction.name)
            if instruction.name not in kinds.INLINE_ERRORS:
                self.unmatched.add(instruction.name)
            for op in ops:
                extend(circuit, self.spelled_out(op))
        return circuit

    def outcome(self, memory: int) -> int:
        """The outcome that the clbits of ``measuring_circuit`` stand for."""
        return sum((memory >> clbit & 1) << bit for bit, clbit in enumerate(self.program.outputs))

    def _noise_model(self) -> NoiseModel:
        return self._noise.model_on(self._model, self._wire_of)
