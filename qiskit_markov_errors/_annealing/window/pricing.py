"""The cost tables of the search, from the errors of a palette."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._engines.rewriting import tables
from ..._engines.rewriting.network import FORBIDDEN, Costs, Natives
from .palette import Native, Palette

# Of two equally good circuits the one with fewer gates wins; these are shares of a typical error.
_ONE_QUBIT_TIE = 1e-5
_TWO_QUBIT_TIE = 1e-3
# An untrusted gate is priced so high that the search removes it but never adds it.
_UNTRUSTED = 200.0
_Z = 2


class Prices(NamedTuple):
    """The tables, with the gates that they stand for."""

    costs: Costs
    natives: Natives
    options: list[Native]
    last_gates: (
        np.ndarray
    )  # [wire, harmless Pauli, element]: the last gate of its cheapest sequence
    typical: float


def _weight(harm: np.ndarray) -> np.ndarray:
    return -np.log1p(-np.minimum(harm, 0.99))


def price(
    palette: Palette, fence_rows: np.ndarray | None, endings: list[tuple[float, bool]] | None
) -> Prices:
    """Price every gate by its fault weight or, given ``fence_rows``, by the harm of its errors.

    ``endings`` loosens the ends. It has each wire's readout error, and whether it is measured.
    """
    one, count, aware = tables.one_qubit(), len(palette.singles), fence_rows is not None
    options = [native for natives in palette.pairs.values() for native in natives]
    used = [
        n for n in options if palette.input_counts[n.operation.name, tuple(sorted(n.wires))]
    ] or options
    weights = [_weight(native.errors.sum()) for native in used if native.trusted]
    weights = weights or [_weight(n.errors.sum()) for natives in palette.singles for n in natives]
    typical = float(np.median([float(weight) for weight in weights if weight > 0] or [1e-3]))
    sequences = [_sequences(natives, typical) for natives in palette.singles]
    segment, last_gates = (
        np.array([pair[i] for pair in sequences]).reshape(count, 5, 24) for i in (0, 1)
    )
    available = segment[:, 0] < FORBIDDEN

    axes, after = np.zeros((2, len(options), 2), dtype=np.int64)
    errors = np.zeros((len(options), 4, 4))
    for number, native in enumerate(options):
        order = 1 if native.wires[0] < native.wires[1] else -1
        axes[number], after[number] = (
            native.pieces.entanglers[0][::order],
            native.pieces.after[::order],
        )
        errors[number] = (
            native.errors.reshape(4, 4).T if order == 1 else native.errors.reshape(4, 4)
        )
    # In the frames (a, b), the common Paulis (i, j) are the device's (turn[a, i], turn[b, j]).
    turn = one.image[::4]
    seen = errors[:, turn[:, None, None, :], turn[None, :, :, None]].reshape(len(options), 6, 6, 16)
    harmful = ~tables.subgroups()[0][: None if aware else 1]
    cost = _weight(seen @ harmful.T) + _TWO_QUBIT_TIE * typical
    cost[[not native.trusted for native in options]] = _UNTRUSTED * typical

    edges, starts = np.full((count, count), -1, dtype=np.int32), [0]
    entangler = np.full((len(palette.pairs), 9, len(harmful)), FORBIDDEN)
    roles = np.zeros((len(palette.pairs), 2), dtype=np.int64)
    for edge, (pair, natives) in enumerate(palette.pairs.items()):
        edges[pair] = edges[pair[::-1]] = edge
        own = range(starts[-1], starts[-1] + len(natives))
        starts.append(own.stop)
        classes = [np.flatnonzero(available[wire].reshape(6, 4).any(axis=1)) for wire in pair]
        for option in own:
            common = [
                one.image[one.inverse[4 * classes[side]], axes[option, side]] for side in (0, 1)
            ]
            exits = [one.product[after[option, side], 4 * classes[side]] >> 2 for side in (0, 1)]
            np.minimum.at(
                entangler[edge],
                3 * common[0][:, None] + common[1] - 4,
                cost[option][np.ix_(*exits)],
            )
        least = cost[own, 0, 0, 0]
        kinds = axes[own][least <= 1.1 * least.min()] != _Z
        roles[edge] = np.where(kinds.all(axis=0) == kinds.any(axis=0), kinds[0], 2)
    neighbours = np.column_stack(
        [(edges >= 0).sum(axis=1), np.argsort(edges < 0, axis=1, kind="stable")]
    )

    # Between nodes, a change of axis takes a gate if both sit on the device's Z, and so on.
    shares = np.array(
        [
            [[1, 0], [0.2, 1], [0.5, 0.2]],
            [[0.2, 1], [0.5, 0], [0.4, 0.2]],
            [[0.5, 0.2], [0.4, 0.2], [0.3, 0.1]],
        ]
    )
    turning = segment[:, 0, one.image[:, _Z] != _Z].min(axis=1, initial=FORBIDDEN)
    link = np.where(turning < FORBIDDEN, turning, 0.0)[:, None, None, None] * shares
    rows = np.zeros((1, 4), dtype=np.uint64) if fence_rows is None else fence_rows
    readout, measured = np.array(endings or [(0.0, False)], dtype=float).T.copy()
    ends = (endings is not None, _weight(readout), measured)
    costs = Costs(edges, neighbours, entangler, roles, link, available, rows, aware, *ends)
    gates = Natives(np.array(starts), axes, after, np.ascontiguousarray(cost), segment)
    return Prices(costs, gates, options, last_gates, typical)


def _sequences(natives: list[Native], typical: float) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest way to each element, for each Pauli that is harmless at the start
    (Bellman–Ford).
    """
    one = tables.one_qubit()
    least, last = np.full((5, 24), FORBIDDEN), np.full((5, 24), -1)
    least[:, 0] = 0
    if not natives:
        return least, last
    elements = np.array([native.pieces.after[0] for native in natives])
    errors = np.array([native.errors for native in natives])
    harmless = np.concatenate(
        [errors[:, one.image.T], errors.sum(axis=1)[:, None, None] + np.zeros(24)], axis=1
    )
    steps = (
        _weight(np.maximum(errors.sum(axis=1)[:, None, None] - harmless, 0))
        + _ONE_QUBIT_TIE * typical
    )
    steps[[not native.trusted for native in natives]] += typical
    origins = one.product[one.inverse[elements]]
    while True:
        reached = least[:, origins].transpose(1, 0, 2) + steps
        better = reached.min(axis=0) < least * (1 - 1e-12)
        if not better.any():
            return least, last
        least[better], last[better] = reached.min(axis=0)[better], reached.argmin(axis=0)[better]
