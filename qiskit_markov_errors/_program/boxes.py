"""Where the noise of a box acts among the instructions inside it."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from qiskit.circuit import BoxOp, CircuitInstruction, Qubit


def contents(box: BoxOp) -> list[list[CircuitInstruction] | str]:
    """Runs of the box's instructions, and between them the keys of its noise.

    The noise of a label follows the box. That of an annotation's ``ref`` stands next to the *hard*
    content, as in samplomatic: everything but the one-qubit gates that dress one side of the box.
    """
    notes = [note for note in box.annotations if isinstance(getattr(note, "ref", None), str)]
    before = [note.ref for note in notes if _comes_before(note)]
    after = [note.ref for note in notes if not _comes_before(note)]
    label = [box.label] if box.label else []
    instructions = list(box.blocks[0].data)
    is_right = any(_choice(note, "dressing") == "right" for note in box.annotations)
    if is_right and after:
        dressing, hard = _split(reversed(instructions))
        return [*before, hard[::-1], *after, dressing[::-1], *label]
    if not is_right and before:
        dressing, hard = _split(instructions)
        return [dressing, *before, hard, *label, *after]
    return [*before, instructions, *label, *after]


def _comes_before(annotation: object) -> bool:
    if type(annotation).__name__ == "InjectNoise" and not hasattr(annotation, "site"):
        # Samplomatic moved the noise in version 0.15, and made that a choice in the next.
        return getattr(sys.modules.get("samplomatic"), "__version__", "").startswith("0.15.")
    return _choice(annotation, "site") == "before"


def _choice(annotation: object, name: str) -> object:
    value = getattr(annotation, name, None)
    return getattr(value, "value", value)


def _split(
    instructions: Iterable[CircuitInstruction],
) -> tuple[list[CircuitInstruction], list[CircuitInstruction]]:
    """The one-qubit gates that come first on their qubits, and the rest."""
    dressing, hard = [], []
    blocked: set[Qubit] = set()
    for instruction in instructions:
        qubits = instruction.qubits
        if instruction.is_standard_gate() and len(qubits) == 1 and qubits[0] not in blocked:
            dressing.append(instruction)
        else:
            hard.append(instruction)
            blocked.update(qubits)
    return dressing, hard
