"""Which gates stay as they are, although they could be written as steps."""

from __future__ import annotations

from ..._program.gate_noise import GateNoise
from .encode import Source
from .palette import Palette
from .steps import Entangler, Rotation, Step, eighths_in


def kept_places(
    source: Source, palette: Palette, noise: GateNoise, tolerance: float
) -> list[frozenset[int]]:
    """One or two choices of the places in ``circuit.data`` that become fences.

    Gates that the palette cannot make again are always kept. A *bargain*, such as a native RZZ,
    errs less than the entanglers that it takes. Whether to keep those is only seen afterward.
    """
    needed, bargains = set(), set()
    for place, (instruction, wires, expansion) in enumerate(source.instructions):
        if expansion is None:
            continue
        if not all(_can_make(step, palette, tolerance) for step in expansion.steps):
            needed.add(place)
        elif len(wires) == 2:
            count = sum(isinstance(step, Entangler) for step in expansion.steps)
            if count < 2:
                continue
            qubits = tuple(source.qubits[wire] for wire in wires)
            error = noise.of_operation(instruction.operation, qubits)
            natives = palette.pairs[tuple(sorted(wires))]
            least = min(native.fault.chances.sum() for native in natives)
            if error is None or -error.log_no_fault < count * least:
                bargains.add(place)
    if bargains:
        return [frozenset(needed | bargains), frozenset(needed)]
    return [frozenset(needed)]


def _can_make(step: Step, palette: Palette, tolerance: float) -> bool:
    if isinstance(step, Entangler):
        return tuple(sorted((step.first, step.second))) in palette.pairs
    if not isinstance(step, Rotation) or palette.can_turn(step.wire):
        return True
    eighths = eighths_in(step.angle, tolerance)
    return eighths is not None and (eighths % 2 == 0 or palette.can_turn(step.wire, is_eighth=True))
