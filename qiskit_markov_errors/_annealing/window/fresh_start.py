"""Replacing the dense Clifford regions of a table by circuits built for the device's graph."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from ..._algebra import bits
from ..._algebra.tableau import Rows, Tableau
from ..pieces import element_of, entangler_action
from ..rewriting import tables
from ..rewriting.edges import weight_matrix
from ..rewriting.network import (
    AXIS,
    BEFORE,
    COLUMNS,
    ENTANGLER,
    FENCE,
    FORBIDDEN,
    KIND,
    TAG,
    WIRE,
    Costs,
)
from ..rewriting.synthesis import synthesise

_MAX_QUBITS = 160
_TRIES = 600


class _Region(NamedTuple):
    """New rows and, for each of the region's qubits, its last one-qubit gate and its last wire."""

    nodes: np.ndarray
    residues: list[int]
    stops: np.ndarray


def with_fresh_regions(nodes: np.ndarray, costs: Costs, seed: int) -> np.ndarray | None:
    """The table with each region rebuilt where that is promising, or ``None`` if none is."""
    stages = _stages(nodes)
    dearest = costs.entangler[:, :, 0].max(axis=1)
    weights = weight_matrix(costs.edges, np.where(dearest < FORBIDDEN, dearest, 0.0))
    order = np.argsort(stages, kind="stable")
    product = tables.one_qubit().product
    pending = np.zeros(nodes[:, WIRE].max() + 2, dtype=np.int32)
    blocks, changed, stops = [], False, np.arange(len(pending))
    # A region can choose where its qubits end if nothing follows it.
    last = np.zeros(len(pending), dtype=int)
    inner = nodes[:, TAG] >= 0
    np.maximum.at(last, nodes[inner, WIRE : WIRE + 2], stages[inner, None])
    cuts = np.flatnonzero(np.diff(stages[order])) + 1
    for stage, block in zip(np.unique(stages), np.split(nodes[order], cuts)):
        for part in _connected_parts(block) if block[0, KIND] == ENTANGLER else [block]:
            wires = np.unique(part[:, WIRE : WIRE + 2])
            fresh = None
            if part[0, KIND] == ENTANGLER:
                loose = costs.loose and bool((last[wires] == stage).all())
                fresh = _rebuilt(part, wires, weights, seed, loose)
            part = part if fresh is None else fresh.nodes
            touched, first = np.unique(part[:, WIRE : WIRE + 2], return_index=True)
            part[first // 2, BEFORE + first % 2], pending[touched] = pending[touched], 0
            if fresh is not None:
                stops[wires], changed = fresh.stops, True
                pending[wires] = product[fresh.residues, pending[fresh.stops]]
            blocks.append(part)
    table = np.concatenate(blocks)
    is_stop = table[:, TAG] <= -len(pending)
    table[is_stop, WIRE] = stops[table[is_stop, WIRE]]
    return table if changed else None


def _stages(nodes: np.ndarray) -> np.ndarray:
    """Odd stages hold entanglers and even ones the rest, each as early as it can be."""
    reached, stages = [0] * (nodes[:, WIRE].max() + 1), []
    rows = enumerate(nodes.tolist())
    for _, members in groupby(rows, key=lambda r: (r[1][TAG],) if r[1][KIND] == FENCE else r[0]):
        group = [row for _, row in members]
        wires = [wire for row in group for wire in row[WIRE : WIRE + 2] if wire >= 0]
        stage = max(reached[wire] for wire in wires)
        stage += stage % 2 != (group[0][KIND] == ENTANGLER)
        for wire in wires:
            reached[wire] = stage
        stages += [stage] * len(group)
    return np.array(stages)


def _connected_parts(block: np.ndarray) -> list[np.ndarray]:
    if len(block) < 6:
        return [block]
    size = block[:, WIRE + 1].max() + 1
    links = coo_array(
        (np.ones(len(block), bool), (block[:, WIRE], block[:, WIRE + 1])), shape=(size, size)
    )
    labels = connected_components(links, directed=False)[1][block[:, WIRE]]
    return [block[labels == label] for label in np.unique(labels)]


def _pulled_back(gates: np.ndarray, width: int) -> Rows:
    tableau, rows = Tableau(width), gates.tolist()
    tableau.run(
        [entangler_action(p, q).pullback for *_, p, q in rows],
        [row[:2] for row in rows],
        [False] * len(rows),
    )
    return tableau.rows


def _rebuilt(
    part: np.ndarray, wires: np.ndarray, all_weights: csr_array, seed: int, loose: bool
) -> _Region | None:
    width = len(wires)
    if not 3 < width <= _MAX_QUBITS or len(part) < max(1.5 * width, 0.1 * width**2):
        return None
    weights = all_weights[wires][:, wires].toarray()
    old = np.column_stack(
        [np.searchsorted(wires, part[:, WIRE : WIRE + 2]), part[:, AXIS : AXIS + 2]]
    )
    x, z = (bits.unpack(half, width) for half in np.hsplit(_pulled_back(old, width).paulis, 2))
    found = synthesise(x + 2 * z, weights, _TRIES, seed, loose)
    if found is None:
        return None
    new, stops = found
    # Annealing shortens a routed circuit by more than it does a fresh one.
    if weights[new[:, 0], new[:, 1]].sum() > 1.2 * weights[old[:, 0], old[:, 1]].sum():
        return None
    rest = _pulled_back(np.concatenate([new[::-1], old]), width)
    residues = []
    for qubit, stop in enumerate(stops.tolist()):
        images = [rest.signed(2 * qubit + side) for side in (0, 1)]
        residues.append(element_of([((p.x + 2 * p.z) >> stop, p.phase >> 1) for p in images]))
    new = np.where((new[:, 0] < new[:, 1])[:, None], new, new[:, [1, 0, 3, 2]])
    rows = np.zeros((len(new), COLUMNS), dtype=np.int32)
    rows[:, WIRE : WIRE + 2], rows[:, AXIS : AXIS + 2] = wires[new[:, :2]], new[:, 2:]
    return _Region(rows, residues, wires[stops])
