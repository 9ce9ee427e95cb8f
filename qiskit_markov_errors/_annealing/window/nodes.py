"""From a circuit's items to the table of nodes, and from a table back to a circuit."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ... import _private_api
from ..pieces import Primitive, pieces_of
from ..rewriting import tables
from ..rewriting.ends import Ends, find_ends
from ..rewriting.framing import Framing
from ..rewriting.network import COLUMNS, ENTANGLER, FENCE, KIND, ROTATION, TAG, WIRE
from ..rewriting.phase import identity_phase
from .items import Item, Items
from .palette import Native, Palette
from .pricing import Prices


class Skeleton(NamedTuple):
    """The nodes of a circuit, and its Cliffords alone, which fix its global phase."""

    nodes: np.ndarray
    cliffords: list[Primitive]
    phase: float


def _classical_wires(item: Item, circuit: QuantumCircuit, count: int) -> list[int]:
    """One wire for each clbit, and one for all variables, keep classical data in order."""
    instruction = item.instruction
    wires = [count + 1 + circuit.find_bit(clbit).index for clbit in instruction.clbits]
    if instruction.name == "store":
        return list(range(count, count + 1 + circuit.num_clbits))
    # An instruction on no active qubit needs some wire to hang on.
    return [count, *wires] if instruction.is_control_flow() or not item.wires else wires


def to_nodes(found: Items, circuit: QuantumCircuit) -> Skeleton:
    """The table of a circuit. Fence row i + wires belongs to the i-th fence on an active qubit."""
    count, product = len(found.qubits), tables.one_qubit().product.tolist()
    total = count + 1 + circuit.num_clbits
    rows = [(FENCE, wire, -1, 0, wire * (wire < count), 0, 0, -1 - wire) for wire in range(total)]
    pending, cliffords, phase, fence_row = [0] * total, [], found.phase, count
    for place, item in enumerate(found.items):
        if item.cliffords is not None:
            for action, wires in item.cliffords:
                pieces = pieces_of(action)
                phase += pieces.phase
                for a, b, p, q in (primitives := pieces.on(wires)):
                    if b < 0:
                        pending[a] = product[p][pending[a]]
                        continue
                    a, b, p, q = (a, b, p, q) if a < b else (b, a, q, p)
                    rows.append((ENTANGLER, a, b, p, q, pending[a], pending[b], 0))
                    pending[a] = pending[b] = 0
                cliffords += primitives
        elif item.axis:
            (wire,) = item.wires
            rows.append((ROTATION, wire, -1, item.axis, item.axis, pending[wire], 0, place))
            pending[wire] = 0
        else:
            for wire in [*item.wires, *_classical_wires(item, circuit, count)]:
                rows.append(
                    (FENCE, wire, -1, 0, fence_row * (wire < count), pending[wire], 0, place)
                )
                pending[wire], fence_row = 0, fence_row + (wire < count)
    rows += [(FENCE, wire, -1, 0, 0, pending[wire], 0, -1 - total - wire) for wire in range(total)]
    nodes = np.zeros((len(rows), COLUMNS), dtype=np.int32)
    nodes[:, : TAG + 1] = rows
    return Skeleton(nodes, cliffords, phase)


def to_circuit(
    nodes: np.ndarray,
    framing: Framing,
    original: QuantumCircuit,
    found: Items,
    skeleton: Skeleton,
    palette: Palette,
    prices: Prices,
) -> QuantumCircuit | None:
    """The circuit of a table, or ``None`` if it has more untrusted entanglers than the input."""
    one, count = tables.one_qubit(), len(found.qubits)
    circuit, qubits = original.copy_empty_like(), [original.qubits[index] for index in found.qubits]
    placed: list[Native] = []
    instructions: dict[int, CircuitInstruction] = {}
    sequences: dict[tuple[int, int, int], list[Native]] = {}

    def sequence(wire: int, quiet: int, element: int) -> list[Native]:
        if (wire, quiet, element) not in sequences:
            gates = []
            if element:
                last = palette.singles[wire][prices.last_gates[wire, quiet, element]]
                gates = [
                    *sequence(wire, quiet, one.product[one.inverse[last.pieces.after[0]], element]),
                    last,
                ]
            sequences[wire, quiet, element] = gates
        return sequences[wire, quiet, element]

    rows, segments = nodes.tolist(), framing.segments.tolist()
    for place, (row, option) in enumerate(zip(rows, framing.options.tolist())):
        natives = [
            native
            for wire, segment in zip(row[WIRE : WIRE + 2], segments[place])
            if 0 <= wire < count
            for native in sequence(wire, *segment)
        ]
        natives += [prices.options[option]] if row[KIND] == ENTANGLER else []
        for native in natives:
            if id(native) not in instructions:
                instructions[id(native)] = CircuitInstruction(
                    native.operation, [qubits[w] for w in native.wires]
                )
            _private_api.append_unchecked(circuit, instructions[id(native)])
        placed += natives
        if row[KIND] != ENTANGLER and row[TAG] >= 0:
            following = rows[place + 1]
            if following[KIND] == ENTANGLER or following[TAG] != row[TAG]:
                _private_api.append_unchecked(circuit, found.items[row[TAG]].instruction)
    untrusted: Counter[tuple[str, tuple[int, ...]]] = Counter(
        (n.operation.name, tuple(sorted(n.wires)))
        for n in placed
        if not n.trusted and len(n.wires) == 2
    )
    if untrusted - palette.input_counts:
        return None
    undo, phase = [], skeleton.phase
    inverse, phases = one.inverse.tolist(), one.product_phase.tolist()
    for native in reversed(placed):
        phase -= native.pieces.phase
        for a, b, p, q in reversed(native.pieces.on(native.wires)):
            undo.append((a, b, inverse[p], q) if b < 0 else (a, b, p, q))
            phase -= phases[inverse[p]][p] if b < 0 else 0.0
    starts, stops = find_ends(nodes)
    loop = _swaps(starts)[::-1] + skeleton.cliffords + _swaps(stops) + undo
    circuit.global_phase += (phase + identity_phase(loop, count)) % (2 * np.pi)
    return circuit


def _swaps(places: list[int]) -> list[Primitive]:
    """CX gates that carry each wire w to ``places[w]``."""
    bound_for, gates = list(places), []
    for wire in range(len(places)):
        while (place := bound_for[wire]) != wire:
            gates += [(wire, place, 2, 1), (wire, place, 1, 2), (wire, place, 2, 1)]
            bound_for[wire], bound_for[place] = bound_for[place], place
    return gates


def qubit_ends(nodes: np.ndarray, found: Items, circuit: QuantumCircuit) -> Ends:
    """The ends of a table, for all the qubits of the circuit."""
    ends = Ends(list(range(circuit.num_qubits)), list(range(circuit.num_qubits)))
    for qubits, wires in zip(ends, find_ends(nodes)):
        for qubit, wire in zip(found.qubits, wires):
            qubits[qubit] = found.qubits[wire]
    return ends
