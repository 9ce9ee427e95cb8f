"""Which Pauli errors do harm at the start and at each fence, for the state-aware objectives."""

from __future__ import annotations

import numpy as np

from ..._algebra import bits, gf2
from ..._algebra.tableau import Tableau
from ..._program.decompose import gate_parts
from ..._program.kinds import is_gate
from ..._program.program import Program
from .items import Items


def fence_rows(found: Items, program: Program, measured_only: bool) -> np.ndarray | None:
    """For each fence row, a word for each Pauli: errors do no harm if their words add up to 0.

    Returns ``None`` if the circuit is no Clifford circuit from a stabilizer state.
    """
    count, wire_of = len(found.qubits), {qubit: wire for wire, qubit in enumerate(found.qubits)}
    for qubit in program.active:
        wire_of.setdefault(qubit, len(wire_of))
    gates = [
        (block.state.preparation, [wire_of[program.active[q]] for q in block.qubits])
        for block in program.start
    ]
    probes = [False] * len(gates) + [True]
    gates.append((None, list(range(count))))
    if any(action is None for action, _ in gates[:-1]):
        return None
    for instruction, wires, cliffords in found.items:
        parts = cliffords
        if parts is None:
            parts = (
                [] if not is_gate(instruction) else gate_parts(instruction.operation, wires)
            )
            if parts is None or any(action.pullback is None for action, _ in parts):
                return None
        gates += [(action, list(on)) for action, on in parts] + [(None, list(wires))] * (
            cliffords is None
        )
        probes += [False] * len(parts) + [True] * (cliffords is None)
    tableau = Tableau(len(wire_of))
    rows = tableau.run(
        [action.pullback if action else None for action, _ in gates],
        [on for _, on in gates],
        probes,
    ).x_parts
    if measured_only:
        observables = [
            tableau.rows.signed(2 * wire_of[program.active[op.qubits[0]]] + 1)
            for op, _ in program.measurements.values()
        ]
        span, masks = gf2.Span(), []
        for observable in observables:
            if members := span.add(observable.x):
                masks.append(0)
                for member in gf2.set_bits(members):
                    masks[-1] ^= observables[member].z
        rows = bits.project(rows, bits.from_ints(masks, len(wire_of)))
    if rows.shape[1] > 1:
        # A collision could only misprice one gate; the result is scored exactly anyway.
        rows = bits.project(rows, bits.random_masks(64, rows))
    x, z = rows[::2, 0], rows[1::2, 0]
    return np.column_stack([0 * x, x, z, x ^ z])
