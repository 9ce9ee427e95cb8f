"""Which Pauli errors do harm, for the objectives that know the ideal state.

The *syndrome* of an error tells which stabilizers of the ideal state it flips or, if only outcomes
matter, which certain parities of the measured bits. An error is harmless if that is none. It does
not change as the error is carried through the circuit, so it is only needed where hashes are drawn.
"""

from __future__ import annotations

from functools import cache

from ..._algebra import bits, gf2
from ..._algebra.actions import Action
from ..._algebra.tableau import SignedPauli, Tableau
from ..._program.decompose import instruction_parts
from ..._program.kinds import is_gate
from ..._program.program import Program
from .decompose import Source
from .entangler import entangler_action
from .network import SYNDROME_BITS
from .one_qubit import one_qubit
from .primitives import Entangler, Fence, Local, RotationCircuit

# A Clifford on some wires, or ``None`` where the syndromes on those wires are wanted.
_Event = tuple[Action | None, tuple[int, ...]]


def fence_syndromes(
    source: Source, circuit: RotationCircuit, program: Program, only_outcomes: bool
) -> list[list[int]]:
    """The syndromes of X and Z at the start of each wire, and after each leg of a fence.

    They are hashed to ``SYNDROME_BITS``. There are none unless this is a Clifford circuit from a
    stabilizer state.
    """
    wire_of = {qubit: wire for wire, qubit in enumerate(source.qubits)}
    # The start may also prepare qubits that the circuit never touches.
    others = [qubit for qubit in program.active if qubit not in wire_of]
    wire_of |= {qubit: wire for wire, qubit in enumerate(others, source.num_wires)}
    wires = [wire_of[qubit] for qubit in program.active]
    events = _events(source, circuit, program, wires)
    if events is None:
        return []
    width = source.num_wires + len(others)
    tableau = Tableau(width)
    flips = tableau.run(
        [action.pullback if action else None for action, _ in events],
        [on for _, on in events],
        [action is None for action, _ in events],
    ).x_parts
    if only_outcomes:
        measured = [wires[op.qubits[0]] for op, _ in program.measurements.values()]
        checks = _certain_parities([tableau.rows.signed(2 * wire + 1) for wire in measured])
        flips = bits.project(flips, bits.from_ints(checks, width))
    # A collision could only misprice one gate; the result is scored exactly anyway.
    return bits.project(flips, bits.random_masks(SYNDROME_BITS, flips)).reshape(-1, 2).tolist()


@cache
def _local_action(clifford: int) -> Action:
    return Action(one_qubit().unitaries[clifford])


def _events(
    source: Source, circuit: RotationCircuit, program: Program, wires: list[int]
) -> list[_Event] | None:
    events: list[_Event] = []
    for block in program.start:
        if block.state.preparation is None:
            return None
        events.append((block.state.preparation, tuple(wires[qubit] for qubit in block.qubits)))
    events.append((None, tuple(range(source.num_wires))))
    for part in circuit.primitives:
        if isinstance(part, Local):
            events.append((_local_action(part.clifford), (part.wire,)))
        elif isinstance(part, Entangler):
            action = entangler_action(part.first_axis, part.second_axis)
            events.append((action, (part.first, part.second)))
        elif isinstance(part, Fence):
            instruction, on, _ = source.instructions[part.place]
            if instruction.is_control_flow():
                return None
            gates = instruction_parts(instruction, on) if is_gate(instruction) else []
            if gates is None or any(action.pullback is None for action, _ in gates):
                return None
            events += [*gates, (None, part.wires)]
        else:
            return None
    return events


def _certain_parities(observables: list[SignedPauli]) -> list[int]:
    """The Z masks of a basis of those products of the observables that flip no bit."""
    span, masks = gf2.Span(), []
    for observable in observables:
        mask = 0
        for member in gf2.set_bits(span.add(observable.x)):
            mask ^= observables[member].z
        if mask:
            masks.append(mask)
    return masks
