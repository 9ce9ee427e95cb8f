"""The instructions that are not gates."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.transpiler import Target

INLINE_ERRORS = frozenset({"quantum_channel", "kraus"})
PREPARATIONS = frozenset({"reset", "initialize"})
_OTHERS = INLINE_ERRORS | PREPARATIONS | {"measure", "barrier", "delay", "store"}
_NO_DEVICE_INSTRUCTIONS = frozenset({"barrier", "store", "break_loop", "continue_loop"})


def _is_variant(instruction: CircuitInstruction, name: str, num_clbits: int) -> bool:
    """Devices offer further kinds of some instructions, under names such as ``measure_2``."""
    if instruction.name == name:
        return True
    return (
        instruction.name.startswith(f"{name}_")
        and (len(instruction.qubits), len(instruction.clbits)) == (1, num_clbits)
        and not isinstance(instruction.operation, Gate)
        and instruction.operation.definition is None
    )


def is_measurement(instruction: CircuitInstruction) -> bool:
    """Whether this is ``measure`` or one of its kind."""
    return _is_variant(instruction, "measure", 1)


def is_reset(instruction: CircuitInstruction) -> bool:
    """Whether this is ``reset`` or one of its kind."""
    return _is_variant(instruction, "reset", 0)


def is_gate(instruction: CircuitInstruction) -> bool:
    """Whether the instruction is meant as a unitary."""
    if instruction.name in _OTHERS or instruction.is_control_flow() or instruction.clbits:
        return False
    return not is_reset(instruction)


def touched_qubits(circuit: QuantumCircuit) -> list[int]:
    """The indices of the qubits that anything but a barrier acts on, in ascending order."""
    touched = {qubit for i in circuit.data if i.name != "barrier" for qubit in i.qubits}
    return [index for index, qubit in enumerate(circuit.qubits) if qubit in touched]


def unsupported(
    circuit: QuantumCircuit, target: Target, places: Sequence[int] | None = None
) -> tuple[str, tuple[int, ...]] | None:
    """The name and the qubits of an instruction that a device does not offer, if there is one."""
    place_of, seen = dict(zip(circuit.qubits, places or range(circuit.num_qubits))), set()
    for instruction in circuit.data:
        name, qubits = instruction.name, tuple([place_of[qubit] for qubit in instruction.qubits])
        if instruction.is_control_flow() and name not in _NO_DEVICE_INSTRUCTIONS:
            if name not in target and name != "box":
                return name, qubits
            for block in instruction.operation.blocks:
                if found := unsupported(block, target, qubits):
                    return found
        elif (name, qubits) not in seen and name not in _NO_DEVICE_INSTRUCTIONS:
            if not target.instruction_supported(name, qubits):
                return name, qubits
            seen.add((name, qubits))
    return None
