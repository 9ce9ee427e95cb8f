"""Which Pauli errors do harm after each post, for the objectives that know the ideal state."""

from __future__ import annotations

from functools import cache

from ..._algebra import bits, gf2
from ..._algebra.actions import Action
from ..._algebra.tableau import SignedPauli, Tableau
from ..._program.decompose import instruction_parts
from ..._program.kinds import is_gate
from ..._program.program import Program
from .encode import Source
from .nodes import HARM_BITS
from .one_qubit import one_qubit
from .pieces import entangler_action
from .steps import Entangler, Fence, Local, Steps

# A Clifford on some wires, or ``None`` where the harm on those wires is wanted.
_Event = tuple[Action | None, tuple[int, ...]]


def harms_at_posts(
    source: Source, circuit: Steps, program: Program, measured_only: bool
) -> list[list[int]]:
    """A word for X and one for Z after each post. Errors do no harm if their words add up to 0.

    The list is empty unless this is a Clifford circuit from a stabilizer state.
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
    if measured_only:
        measured = [wires[op.qubits[0]] for op, _ in program.measurements.values()]
        checks = _certain_parities([tableau.rows.signed(2 * wire + 1) for wire in measured])
        flips = bits.project(flips, bits.from_ints(checks, width))
    # A collision could only misprice one gate; the result is scored exactly anyway.
    return bits.project(flips, bits.random_masks(HARM_BITS, flips)).reshape(-1, 2).tolist()


@cache
def _local_action(element: int) -> Action:
    return Action(one_qubit().unitaries[element])


def _events(
    source: Source, circuit: Steps, program: Program, wires: list[int]
) -> list[_Event] | None:
    events: list[_Event] = []
    for block in program.start:
        if block.state.preparation is None:
            return None
        events.append((block.state.preparation, tuple(wires[qubit] for qubit in block.qubits)))
    events.append((None, tuple(range(source.num_wires))))
    for step in circuit.steps:
        if isinstance(step, Local):
            events.append((_local_action(step.element), (step.wire,)))
        elif isinstance(step, Entangler):
            action = entangler_action(step.first_axis, step.second_axis)
            events.append((action, (step.first, step.second)))
        elif isinstance(step, Fence):
            instruction, on, _ = source.instructions[step.place]
            if instruction.is_control_flow():
                return None
            parts = instruction_parts(instruction, on) if is_gate(instruction) else []
            if parts is None or any(action.pullback is None for action, _ in parts):
                return None
            events += [*parts, (None, step.wires)]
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
