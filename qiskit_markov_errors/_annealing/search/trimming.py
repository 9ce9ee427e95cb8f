"""Taking out of a circuit what its start, its end or a small angle makes needless.

Nothing here simulates the circuit, or needs the value of an angle that it keeps. ``merge`` uses the
start. This module uses the end, and repeats both until nothing changes.
"""

from __future__ import annotations

import math

import numpy as np

from ..ends import Ends
from ..instructions import final_places
from .angles import is_unbound
from .decompose import Source
from .entangler import ExactPauli
from .merge import merged
from .one_qubit import AXES, X, Y, Z, one_qubit, pullbacks_of, quarter_turns
from .primitives import (
    Entangler,
    ExactFrames,
    Fence,
    Local,
    Primitive,
    Rotation,
    RotationCircuit,
    pulled_back,
)


def trimmed(
    source: Source, kept: frozenset[int], ends: Ends, tolerance: float, any_angle: bool
) -> tuple[RotationCircuit, list[float]]:
    """The source with its rotations merged and all needless gates out, and the angles left out.

    The gates at the places ``kept`` are fences. The last two arguments are those of ``merged``.
    """
    width, is_from_zeros = len(source.qubits), ends.preserved.is_from_zeros
    resets = [place for place, gate in enumerate(source.instructions) if gate[0].name == "reset"]

    def exactly(circuit: RotationCircuit, may_shrink: bool) -> RotationCircuit:
        while True:
            circuit = merged(circuit, width, tolerance, any_angle, is_from_zeros, frozenset(resets))
            if not may_shrink:
                return circuit
            shorter = _without_pairs(_observed(circuit, source, ends), width)
            if _size(shorter) == _size(circuit):
                return shorter
            circuit = shorter

    circuit = exactly(source.rotation_circuit(kept), is_from_zeros)
    if not ends.negligible:
        return circuit, []
    circuit, left_out = rounded(circuit, width, ends.negligible)
    return exactly(circuit, True), left_out


def _size(circuit: RotationCircuit) -> int:
    return sum(not isinstance(part, Local) for part in circuit.primitives)


def _as_bits(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little"), "little")


def _observed(circuit: RotationCircuit, source: Source, ends: Ends) -> RotationCircuit:
    """The circuit without the gates that commute with all that is looked at after them.

    Going backward, each Pauli that is measured, and each rotation that stays, gets a bit.
    ``seen[wire][axis]`` has the bits of those that anticommute with that axis of the wire.
    """
    preserved = ends.preserved
    if preserved.kind not in ("counts", "observables"):
        return circuit
    seen, count = [[0, 0, 0, 0] for _ in range(source.num_wires)], 0

    def look_at(wire: int, *axes: int) -> None:
        nonlocal count
        for axis in axes:
            for other in AXES:
                seen[wire][other] |= (other != axis) << count
            count += 1

    wire_of = {place: wire for wire, place in enumerate(source.places)}
    if preserved.observables is None:
        finals = final_places(source.circuit)
        for qubit in ends.measured & wire_of.keys():
            look_at(wire_of[qubit], Z)
    else:
        paulis, finals = preserved.observables.paulis, set()
        count = len(paulis)
        for place, x, z in zip(preserved.places, paulis.x.T, paulis.z.T):
            if place in wire_of:
                has_x, has_z = _as_bits(x), _as_bits(z)
                own = seen[wire_of[place]]
                own[X], own[Y], own[Z] = has_z, has_x ^ has_z, has_x

    found: list[Primitive] = []
    for part in reversed(circuit.primitives):
        if isinstance(part, Fence):
            is_barrier = source.instructions[part.place].instruction.name == "barrier"
            axes = (X, Z) if part.place not in finals else () if is_barrier else (Z,)
            for wire in part.wires:
                look_at(wire, *axes)
        elif isinstance(part, Entangler):
            first, second = seen[part.first][part.first_axis], seen[part.second][part.second_axis]
            if not (first or second):
                continue
            for axis in AXES:
                seen[part.first][axis] ^= second * (axis != part.first_axis)
                seen[part.second][axis] ^= first * (axis != part.second_axis)
        elif isinstance(part, Rotation):
            if not seen[part.wire][part.axis]:
                continue
            look_at(part.wire, part.axis)
        elif any(seen[part.wire]):
            inverse = pullbacks_of(int(one_qubit().inverse[part.clifford]))
            seen[part.wire] = [seen[part.wire][axis] for axis, _ in inverse]
        else:
            continue
        found.append(part)
    return RotationCircuit(found[::-1], circuit.phases)


def _without_pairs(circuit: RotationCircuit, width: int) -> RotationCircuit:
    """The circuit without the pairs of entanglers that undo each other, up to a Pauli."""
    frames, phases = ExactFrames(width), list(circuit.phases)
    found: list[Primitive | None] = []
    # For each wire, the place in ``found`` and the Pauli of each entangler, rotation and fence.
    legs: list[list[tuple[int, ExactPauli]]] = [[] for _ in range(width + 1)]

    def commuting(wire: int, pauli: ExactPauli) -> dict[int, int]:
        """The last legs on a wire that use this Pauli, by their place in ``found``."""
        start = len(legs[wire])
        while start and legs[wire][start - 1][1][:2] == pauli[:2]:
            start -= 1
        return {legs[wire][index][0]: index for index in range(start, len(legs[wire]))}

    for part in circuit.primitives:
        if isinstance(part, Fence):
            used = dict.fromkeys(part.wires, ExactPauli())
        elif isinstance(part, Rotation):
            used = {part.wire: frames.of[part.wire][part.axis]}
        else:
            frames.apply(part)
            used = {}
        if isinstance(part, Entangler):
            wires, axes = part[:2], part[2:]
            used = {wire: frames.of[wire][axis] for wire, axis in zip(wires, axes)}
            runs = [commuting(*leg) for leg in used.items()]
            if (place := max(runs[0].keys() & runs[1].keys(), default=None)) is not None:
                found[place] = None
                negated = [legs[w].pop(run[place])[1] != used[w] for w, run in zip(wires, runs)]
                # C(−P, Q) is Q·C(P, Q), and C(−P, −Q) is −PQ·C(P, Q).
                phases.append(math.pi * all(negated))
                for wire, axis, is_negated in zip(wires, axes, negated[::-1]):
                    if is_negated:
                        clifford, phase = quarter_turns(axis, 2)
                        found.append(Local(wire, clifford))
                        phases.append(phase + math.pi / 2)
                continue
        for wire, pauli in used.items():
            legs[wire].append((len(found), pauli))
        found.append(part)
    return RotationCircuit(list(filter(None, found)), phases)


def deviations(circuit: RotationCircuit, width: int) -> dict[int, float]:
    """For the place of each rotation that costs entanglers, how far it is from a Clifford.

    The others are about a Pauli that is on one qubit at the start or at the end.
    """
    rotations, frames = pulled_back(circuit, width)
    free = {pauli[:2] for each in (ExactFrames(width), frames) for own in each.of for pauli in own}
    return {
        place: math.remainder(angle, math.pi / 2)
        for place, pauli, angle in rotations
        if pauli[:2] not in free and not is_unbound(angle)
    }


def rounded(
    circuit: RotationCircuit, width: int, negligible: float
) -> tuple[RotationCircuit, list[float]]:
    """The circuit with its small ``deviations`` taken out, and the sizes of those."""
    primitives, left_out = list(circuit.primitives), []
    for place, deviation in deviations(circuit, width).items():
        rotation = primitives[place]
        if isinstance(rotation, Rotation) and abs(deviation) <= negligible:
            primitives[place] = rotation._replace(angle=rotation.angle - deviation)
            left_out.append(abs(deviation))
    return RotationCircuit(primitives, circuit.phases), left_out
