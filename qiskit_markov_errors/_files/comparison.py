"""Whether a circuit that was read back means the same as the one that was written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from qiskit.circuit import Delay, Gate, Operation, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from .._exceptions import brief
from .values import SECONDS

# OpenQASM has the angles that are this close to a fraction of π as that fraction.
_ANGLE_TOLERANCE = 1e-9
_MAX_COMPARED_QUBITS = 6


class _Placed(NamedTuple):
    """An operation with the indices of its bits in the whole circuit. ``None`` ends a block."""

    operation: Operation | None
    qubits: list[int]
    clbits: list[int]


def difference(written: QuantumCircuit, read: QuantumCircuit) -> str | None:
    """The first change of meaning, if any. The global phase and the layout do not count."""
    # A program on physical qubits does not declare those above the last that it uses.
    is_narrower = written.layout is not None and read.num_qubits < written.num_qubits
    if read.num_qubits != written.num_qubits and not is_narrower:
        return "the number of qubits would change"
    if read.num_clbits != written.num_clbits or read.num_parameters != written.num_parameters:
        return "its classical bits or parameters would change"
    standard = get_standard_gate_name_mapping()
    end = _Placed(None, [], [])
    for before, after in zip_longest(_flat(written), _flat(read), fillvalue=end):
        if before.operation is None or after.operation is None:
            if before.operation is not after.operation:
                return "its instructions would change"
        elif change := _change(before.operation, after.operation, standard):
            return f"{brief(before.operation.name)} on qubits {brief(before.qubits)} would {change}"
        elif (before.qubits, before.clbits) != (after.qubits, after.clbits):
            return "the order of its bits would change"
    return None


def without_repeats(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit without the plain gates and delays whose kind and qubits have all come before."""
    shorter, seen = circuit.copy_empty_like(), set[object]()
    for instruction in circuit.data:
        kind: object = instruction.name
        if instruction.name == "delay":
            kind = (instruction.operation.unit, str(instruction.operation.duration))
        is_plain = instruction.is_standard_gate() or instruction.name == "delay"
        news = {kind, *instruction.qubits} - seen
        if news or not is_plain or instruction.is_parameterized():
            shorter.append(instruction, copy=False)
        seen |= news
    return shorter


def _flat(circuit: QuantumCircuit) -> Iterator[_Placed]:
    return _inside(circuit, range(circuit.num_qubits), range(circuit.num_clbits))


def _inside(
    block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
) -> Iterator[_Placed]:
    index = dict(zip(block.qubits, qubits)) | dict(zip(block.clbits, clbits))
    for instruction in block.data:
        on = [index[qubit] for qubit in instruction.qubits]
        into = [index[clbit] for clbit in instruction.clbits]
        if not instruction.is_control_flow():
            yield _Placed(instruction.operation, on, into)
            continue
        # Readers list the bits of a block in their own order.
        yield _Placed(instruction.operation, sorted(on) if instruction.name == "box" else [], [])
        for inner in instruction.operation.blocks:
            yield from _inside(inner, on, into)
            yield _Placed(None, [], [])


def _change(before: Operation, after: Operation, standard: dict[str, Operation]) -> str | None:
    """Noise goes by names and labels, so these are part of the meaning."""
    if before.name != after.name:
        return f"be read as {brief(after.name)}"
    if before.name == "barrier":
        return None
    label = getattr(before, "label", None)
    if label and label != getattr(after, "label", None):
        return "lose its label"
    if len(getattr(before, "annotations", ())) != len(getattr(after, "annotations", ())):
        return "lose its annotations"
    if isinstance(before, Delay):
        return None if _same_delay(before, after) else "lose the unit of its duration"
    if "_o" in before.name and hasattr(before, "ctrl_state") != hasattr(after, "ctrl_state"):
        return "lose its open controls"
    if before.name in standard and type(before) is type(after):
        is_same = all(map(_same_angle, before.params, after.params))
        return None if is_same else "get other parameters"
    if isinstance(before, Gate):
        return None if _same_gate(before, after) else "become another gate"
    if type(before).__name__ in ("Initialize", "Reset") and type(before) is not type(after):
        return "become another instruction"
    return None


def _same_angle(before: ParameterExpression | float, after: ParameterExpression | float) -> bool:
    # Writers may respell the name of a parameter.
    is_free = [bool(getattr(angle, "parameters", None)) for angle in (before, after)]
    if any(is_free):
        return all(is_free)
    return math.isclose(float(before), float(after), abs_tol=_ANGLE_TOLERANCE)


def _same_delay(before: Delay, after: Operation) -> bool:
    if not isinstance(after, Delay):
        return False
    durations = [before.duration, after.duration]
    if all(isinstance(duration, int | float) for duration in durations):
        if before.unit in SECONDS and after.unit in SECONDS:
            return math.isclose(
                before.duration * SECONDS[before.unit], after.duration * SECONDS[after.unit]
            )
        return before.unit == after.unit and before.duration == after.duration
    return bool(before.unit == after.unit)


def _same_gate(before: Gate, after: Operation) -> bool:
    if before.num_qubits > _MAX_COMPARED_QUBITS or before.is_parameterized():
        return True
    try:
        expected = Operator(before)
    except QiskitError:
        # A gate without a definition has only its name.
        return True
    try:
        return bool(expected.equiv(Operator(after), atol=1e-7))
    except QiskitError:
        return False
