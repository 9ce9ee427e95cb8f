"""The cost tables of the search, from the errors of a palette."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..rewriting import tables
from ..rewriting.edges import edges_of
from ..rewriting.network import FORBIDDEN, Costs, Natives
from .palette import Native, Palette

# Of two equally good circuits the one with fewer gates wins; these are shares of a typical error.
_ONE_QUBIT_TIE = 1e-5
_TWO_QUBIT_TIE = 1e-3
# An untrusted gate is priced so high that the search removes it but never adds it.
_UNTRUSTED = 200.0
_Z = 2
# Between nodes, a change of axis takes a gate if both sit on the device's Z, and so on.
_LINK_SHARES = np.array(
    [
        [[1, 0], [0.2, 1], [0.5, 0.2]],
        [[0.2, 1], [0.5, 0], [0.4, 0.2]],
        [[0.5, 0.2], [0.4, 0.2], [0.3, 0.1]],
    ]
)


class Prices(NamedTuple):
    """The tables, with the gates that they stand for."""

    costs: Costs
    natives: Natives
    options: list[Native]
    last_gates: np.ndarray  # [wire, harmless Pauli, element]: how its cheapest sequence ends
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
    typical = _typical_weight(palette, options)
    sequences = [_sequences(natives, typical) for natives in palette.singles]
    segment, last_gates = (
        np.array([pair[i] for pair in sequences]).reshape(count, 5, 24) for i in (0, 1)
    )
    available = segment[:, 0] < FORBIDDEN
    starts = np.cumsum([0, *map(len, palette.pairs.values())])
    gates = Natives(starts, *_option_tables(options, typical, aware), segment)
    entangler, roles = _edge_tables(list(palette.pairs), gates, available)
    turning = segment[:, 0, one.image[:, _Z] != _Z].min(axis=1, initial=FORBIDDEN)
    readout, measured = np.array(endings or [(0.0, False)], dtype=float).T.copy()
    costs = Costs(
        edges=edges_of(list(palette.pairs), count),
        entangler=entangler,
        roles=roles,
        link=np.where(turning < FORBIDDEN, turning, 0.0)[:, None, None, None] * _LINK_SHARES,
        available=available,
        fence_rows=np.zeros((1, 4), dtype=np.uint64) if fence_rows is None else fence_rows,
        state_aware=aware,
        loose=endings is not None,
        readout=_weight(readout),
        measured=measured,
    )
    return Prices(costs, gates, options, last_gates, typical)


def _typical_weight(palette: Palette, options: list[Native]) -> float:
    """The median over the input's entanglers, or else over whatever gates have an error."""
    used = [n for n in options if palette.input_counts[n.operation.name, tuple(sorted(n.wires))]]
    weights = [_weight(native.errors.sum()) for native in used or options if native.trusted]
    weights = weights or [_weight(n.errors.sum()) for natives in palette.singles for n in natives]
    return float(np.median([float(weight) for weight in weights if weight > 0] or [1e-3]))


def _option_tables(
    options: list[Native], typical: float, aware: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The ``axes``, ``after``, ``tariffs`` and ``cost`` of ``Natives``."""
    axes, after = np.zeros((2, len(options), 2), dtype=np.int64)
    # An untrusted gate keeps a row of ones, which no error has.
    errors = np.ones((len(options), 4, 4))
    for number, (_, wires, pieces, table, trusted) in enumerate(options):
        order = 1 if wires[0] < wires[1] else -1
        axes[number], after[number] = pieces.entanglers[0][::order], pieces.after[::order]
        if trusted:
            errors[number] = table.reshape(4, 4).T if order == 1 else table.reshape(4, 4)
    errors, tariffs = np.unique(errors, axis=0, return_inverse=True)
    # In the frames (a, b), the common Paulis (i, j) are the device's (turn[a, i], turn[b, j]).
    turn = tables.one_qubit().image[::4]
    seen = errors[:, turn[:, None, None, :], turn[None, :, :, None]].reshape(len(errors), 6, 6, 16)
    harmful = ~tables.subgroups()[0][: None if aware else 1]
    cost = _weight(seen @ harmful.T) + _TWO_QUBIT_TIE * typical
    cost[(errors == 1).all(axis=(1, 2))] = _UNTRUSTED * typical
    return axes, after, tariffs.ravel(), np.ascontiguousarray(cost)


def _edge_tables(
    pairs: list[tuple[int, ...]], gates: Natives, available: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ``entangler`` and ``roles`` of ``Costs``: the best that each edge's options can do."""
    one, (starts, axes, after, tariffs, cost, _) = tables.one_qubit(), gates
    entangler = np.full((len(pairs), 9, cost.shape[-1]), FORBIDDEN)
    roles = np.zeros((len(pairs), 2), dtype=np.int64)
    first_like: dict[bytes, int] = {}
    for edge, pair in enumerate(pairs):
        own = range(starts[edge], starts[edge + 1])
        traits = (axes[own], after[own], tariffs[own], available[list(pair)])
        like = first_like.setdefault(b"".join(trait.tobytes() for trait in traits), edge)
        if like != edge:
            entangler[edge], roles[edge] = entangler[like], roles[like]
            continue
        classes = [np.flatnonzero(available[wire].reshape(6, 4).any(axis=1)) for wire in pair]
        for option in own:
            common = [
                one.image[one.inverse[4 * classes[side]], axes[option, side]] for side in (0, 1)
            ]
            exits = [one.product[after[option, side], 4 * classes[side]] >> 2 for side in (0, 1)]
            prices = cost[tariffs[option]][np.ix_(*exits)]
            np.minimum.at(entangler[edge], 3 * common[0][:, None] + common[1] - 4, prices)
        least = cost[tariffs[own], 0, 0, 0]
        kinds = axes[own][least <= 1.1 * least.min()] != _Z
        roles[edge] = np.where(kinds.all(axis=0) == kinds.any(axis=0), kinds[0], 2)
    return entangler, roles


def _sequences(natives: list[Native], typical: float) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest way to each element, by Bellman–Ford, for each Pauli that starts harmless."""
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
