"""Where the noise of a box acts among the instructions inside it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable

from qiskit.circuit import BoxOp, CircuitInstruction, Qubit

from .kinds import is_measurement


def contents(box: BoxOp) -> list[list[CircuitInstruction] | str]:
    """Runs of the box's instructions, and between them the keys of its noise.

    The noise of a label follows the box. That of an annotation's ``ref`` stands next to the *hard*
    content, as in samplomatic: everything but the one-qubit gates that dress one side of the box.
    In a box that measures, noise that would follow comes just before the measurements.
    """
    notes = [note for note in box.annotations if isinstance(getattr(note, "ref", None), str)]
    # Several annotations may carry one ref, and its noise acts once.
    before = list(dict.fromkeys(note.ref for note in notes if _comes_before(note)))
    after = list(dict.fromkeys(note.ref for note in notes if note.ref not in before))
    label = [box.label] if box.label and box.label not in before + after else []
    instructions, measuring = _split(box.blocks[0].data, lambda each: not is_measurement(each))
    is_right = any(_choice(note, "dressing") == "right" for note in box.annotations)
    if is_right and after and not measuring:
        dressing, hard = _split(reversed(instructions), _is_dressing)
        return [*before, hard[::-1], *after, dressing[::-1], *label]
    if not is_right and before:
        dressing, hard = _split(instructions, _is_dressing)
        return [dressing, *before, hard, *label, *after, measuring]
    return [*before, instructions, *label, *after, measuring]


def _comes_before(annotation: object) -> bool:
    if type(annotation).__name__ == "InjectNoise" and not hasattr(annotation, "site"):
        # Samplomatic moved the noise in version 0.15, and made that a choice in the next.
        return getattr(sys.modules.get("samplomatic"), "__version__", "").startswith("0.15.")
    return _choice(annotation, "site") == "before"


def _choice(annotation: object, name: str) -> object:
    value = getattr(annotation, name, None)
    return getattr(value, "value", value)


def _is_dressing(instruction: CircuitInstruction) -> bool:
    return instruction.is_standard_gate() and len(instruction.qubits) == 1


def _split(
    instructions: Iterable[CircuitInstruction], is_wanted: Callable[[CircuitInstruction], bool]
) -> tuple[list[CircuitInstruction], list[CircuitInstruction]]:
    """The wanted instructions that no other kind precedes on their qubits, and the rest."""
    first: list[CircuitInstruction] = []
    rest: list[CircuitInstruction] = []
    blocked: set[Qubit] = set()
    for instruction in instructions:
        qubits = instruction.qubits
        # Classical work is on no qubit, and may read anything before it.
        is_held = bool(rest) and (instruction.is_control_flow() or not qubits or instruction.clbits)
        if is_wanted(instruction) and blocked.isdisjoint(qubits) and not is_held:
            first.append(instruction)
        else:
            rest.append(instruction)
            blocked.update(qubits)
    return first, rest
