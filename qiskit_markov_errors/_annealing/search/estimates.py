"""The costs by which moves and fresh starts are judged, before any native gate is chosen.

Each node is priced at its cheapest gate. The one-qubit gates between two nodes are guessed from
whether the two use the same Pauli, and whether their gates are diagonal.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .gate_costs import FORBIDDEN, NONE_HARMLESS, GateCosts, weight_of
from .one_qubit import Z, one_qubit

# The *form* of a node on one of its wires: whether its native gate commutes with Z there.
DIAGONAL, OFF_DIAGONAL, EITHER = 0, 1, 2
# [form, next form, 1 for the same Pauli]: how many gates such as √X lie between, on average.
_GATES_BETWEEN = np.array(
    [
        [[1, 0], [0.2, 1], [0.5, 0.2]],
        [[0.2, 1], [0.5, 0], [0.4, 0.2]],
        [[0.5, 0.2], [0.4, 0.2], [0.3, 0.1]],
    ]
)


class Edges(NamedTuple):
    """The pairs of wires that have an entangler, as a sparse matrix in compressed rows."""

    starts: np.ndarray  # [wire], and one more: the place of its first neighbour
    neighbours: np.ndarray  # [place]: in ascending order for each wire
    numbers: np.ndarray  # [place]: the number of the edge

    def matrix(self, weights: np.ndarray) -> csr_array:
        """The symmetric matrix of a weight for each edge."""
        shape = (len(self.starts) - 1,) * 2
        return csr_array((weights[self.numbers], self.neighbours, self.starts), shape=shape)


class Estimates(NamedTuple):
    """The tables. Side 0 of an edge is its lower wire."""

    edges: Edges
    plain: np.ndarray  # [edge]: its cheapest entangler, if every error does harm
    entangler: np.ndarray  # [edge, axis on each side, group of harmless errors after it]
    forms: np.ndarray  # [edge, side]
    rotation: np.ndarray  # [wire, 1 for ±π/4, axis]
    rotation_forms: np.ndarray  # [wire]
    between: np.ndarray  # [wire, form, next form, 1 for the same Pauli]
    available: np.ndarray  # [wire, one-qubit Clifford]: whether the wire's gates can make it
    readout: np.ndarray  # [wire]: a measurement there after the circuit
    measured: np.ndarray  # [wire of the input]: 1 if it is measured after the circuit
    typical: float  # a typical entangler
    layer: float  # the waiting that one more layer of entanglers causes
    is_restricted: bool  # whether some one-qubit Clifford is not available
    has_syndromes: bool
    may_permute: bool
    is_from_zeros: bool  # whether the frames at the start need only have stabilizers as their Z


def estimates_of(
    pairs: list[tuple[int, ...]],
    costs: GateCosts,
    layer: float,
    readout_errors: Sequence[float | None],
    measured: Sequence[bool],
    may_permute: bool,
    is_from_zeros: bool,
) -> Estimates:
    """The tables, with the edges in the order of ``pairs``. ``None`` forbids a measurement."""
    one, runs = one_qubit(), costs.run[:, NONE_HARMLESS]
    available = runs < FORBIDDEN
    entangler, forms = _edge_tables(pairs, costs, available)
    off_diagonal = runs[:, one.image[:, Z] != Z].min(axis=1)
    off_diagonal[off_diagonal == FORBIDDEN] = 0.0
    # A rotation takes the cheapest gate to whose axis some available Clifford leads.
    by_clifford = costs.rotation.min(axis=3)[:, :, one.image]
    rotation = np.where(available[:, None, :, None], by_clifford, FORBIDDEN).min(axis=2)
    cheapest_axes = costs.rotation[:, 1].min(axis=2).argmin(axis=1)
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    own, other = ends.ravel(), ends[:, ::-1].ravel()
    order = np.lexsort((other, own))
    return Estimates(
        edges=Edges(np.searchsorted(own[order], range(len(runs) + 1)), other[order], order // 2),
        plain=entangler[..., 0].min(axis=(1, 2)),
        entangler=entangler,
        forms=forms,
        rotation=np.ascontiguousarray(rotation),
        rotation_forms=np.where(cheapest_axes == Z, DIAGONAL, OFF_DIAGONAL),
        between=off_diagonal[:, None, None, None] * _GATES_BETWEEN,
        available=available,
        readout=np.array([FORBIDDEN if p is None else weight_of(p) for p in readout_errors]),
        measured=np.array(measured, dtype=float),
        typical=costs.typical,
        layer=float(layer),
        is_restricted=not available.all(),
        has_syndromes=entangler.shape[-1] > 1,
        # Exchanging two wires may take one-qubit gates that one of them lacks.
        may_permute=may_permute and bool(available.all()),
        is_from_zeros=is_from_zeros,
    )


def _edge_tables(
    pairs: list[tuple[int, ...]], costs: GateCosts, available: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ``entangler`` and ``forms`` of ``Estimates``: the best that each edge's gates can do."""
    one = one_qubit()
    entangler = np.full((len(pairs), 4, 4, costs.entangler.shape[-1]), FORBIDDEN)
    forms = np.full((len(pairs), 2), EITHER)
    first_alike: dict[bytes, int] = {}
    for edge, pair in enumerate(pairs):
        own = slice(costs.starts[edge], costs.starts[edge + 1])
        axes, after, rows = costs.axes[own], costs.after[own], costs.rows[own]
        traits = (axes, after, rows, available[list(pair)])
        alike = first_alike.setdefault(b"".join(trait.tobytes() for trait in traits), edge)
        if alike != edge:
            entangler[edge], forms[edge] = entangler[alike], forms[alike]
            continue
        # For each side, one basis from each class that the wire can reach.
        bases = [4 * np.flatnonzero(available[wire].reshape(6, 4).any(axis=1)) for wire in pair]
        for gate, row in enumerate(rows):
            frame_axes = [one.image[one.inverse[bases[side]], axes[gate, side]] for side in (0, 1)]
            classes_after = [one.product[after[gate, side], bases[side]] // 4 for side in (0, 1)]
            offers = costs.entangler[row][np.ix_(*classes_after)]
            np.minimum.at(entangler[edge], np.ix_(*frame_axes), offers)
        plain = costs.entangler[rows, 0, 0, 0]
        is_diagonal = axes[plain <= 1.1 * plain.min()] == Z
        forms[edge, ~is_diagonal.any(axis=0)] = OFF_DIAGONAL
        forms[edge, is_diagonal.all(axis=0)] = DIAGONAL
    return entangler, forms
