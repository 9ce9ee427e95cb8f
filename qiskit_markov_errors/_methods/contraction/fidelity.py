"""The fidelity of the noisy state with the ideal one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._algebra import matrices, transfer
from ..._parallel import tracked
from ..._program.program import Op, Program
from ..work import spend
from . import pieces
from .contractor import Contractor
from .plan import Plan
from .wiring import ZERO_STATE

_MAX_SWEPT_QUBITS = 11
# What making and planning a network costs for each operation.
_BUILDING = 2e6


def fidelities(contractor: Contractor, times: np.ndarray) -> tuple[Callable[[], np.ndarray], float]:
    """The work that gives the fidelity at some ascending times, and about how long it takes."""
    program = contractor.program
    last = _mirrored(contractor, int(times.max(initial=0)))
    # An earlier time is cheaper than the last, by about this on the whole.
    repeats = max(1.0, len(times) / 2)
    swept = len(program.ops) * (1.5e6 + 400 * 4.0 ** min(program.num_qubits, 100))
    if _can_sweep(contractor) and swept < repeats * (last.work + _BUILDING * len(program.ops)):
        seconds = contractor.seconds(last._replace(work=swept, memory=0.0))

        def at_once() -> np.ndarray:
            spend(seconds, "The fidelity")
            return _sweep(contractor, times)

        return at_once, seconds

    def each() -> np.ndarray:
        earlier = tracked(times[:-1].tolist(), "Fidelities")
        found = [contractor.value(_mirrored(contractor, time)) for time in earlier]
        return np.array([*found, contractor.value(last)])[: len(times)]

    building = (repeats - 1) * _BUILDING * len(program.ops)
    return each, contractor.seconds(last._replace(work=repeats * last.work + building))


def _until(program: Program, time: int) -> list[Op]:
    return [op for op in program.ops if op.time <= time and not op.measurement]


def _mirrored(contractor: Contractor, time: int) -> Plan:
    return mirrored(contractor, list(pieces.of_ops(_until(contractor.program, time))))


def mirrored(contractor: Contractor, forward: list[pieces.Piece]) -> Plan:
    """Some noisy pieces, the ideal ones backwards, and the overlap with the start."""
    program = contractor.program
    blocks, preparation = pieces.of_start(program.start)
    whole = contractor.preparation + forward + pieces.undone(preparation + forward)
    qubits = set(range(program.num_qubits))
    wiring = contractor.wiring(qubits, some_pieces=whole)
    for block in blocks:
        wiring.project(block)
        qubits -= set(block.qubits)
    for qubit in sorted(qubits):
        wiring.add(ZERO_STATE / 2, wiring.end(qubit))
    return contractor.plan(wiring)


def _can_sweep(contractor: Contractor) -> bool:
    width = contractor.program.num_qubits
    if width > _MAX_SWEPT_QUBITS or 64 * 4**width > contractor.options.max_memory:
        return False
    return all(len(piece.qubits) <= pieces.MAX_TRANSFER_QUBITS for piece in contractor.pieces)


def _sweep(contractor: Contractor, times: np.ndarray) -> np.ndarray:
    """Carry both states through a narrow circuit once, as the values of all Paulis."""
    program, transfers = contractor.program, contractor.blocks.transfers
    ideal, noisy = map(transfer.of_state, program.start_vectors())
    ops, found, done = _until(program, int(times.max(initial=0))), [], 0
    for time in tracked(times.tolist(), "Fidelities"):
        while done < len(ops) and ops[done].time <= time:
            op, done = ops[done], done + 1
            for content, qubits, _, _ in pieces.of_ops([op]):
                noisy = matrices.apply(transfers.of(content), noisy, transfer.bits_of(qubits))
            for content, qubits, _, _ in pieces.of_ops([op._replace(error=None, is_reset=False)]):
                ideal = matrices.apply(transfers.of(content), ideal, transfer.bits_of(qubits))
        found.append(ideal @ noisy / 2**program.num_qubits)
    return np.array(found)
