"""The finite set of states that some unitaries can reach, and how each unitary permutes it."""

from __future__ import annotations

import numpy as np

from ..._exceptions import ChainTooLargeError
from ..states.ensembles import classes, fingerprints

_BATCH = 2**22
_MAX_DEPTH = 2048
# What floating point leaves in a state at the end of the longest path.
_ARITHMETIC = 1e-13


def _images(unitaries: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Each unitary applied to each state, or flattened matrix; the unitary varies fastest."""
    size = unitaries.shape[1]
    columns = states.reshape(len(states), size, -1).transpose(1, 0, 2).reshape(size, -1)
    moved = (unitaries.reshape(-1, size) @ columns).reshape(len(unitaries), size, len(states), -1)
    return moved.transpose(2, 0, 1, 3).reshape(-1, states.shape[1])


def _batches(unitaries: np.ndarray, states: np.ndarray) -> list[np.ndarray]:
    size = max(1, _BATCH // (len(unitaries) * states.shape[1]))
    return [states[first : first + size] for first in range(0, len(states), size)]


def orbit(unitaries: np.ndarray, start: np.ndarray, most: int) -> np.ndarray:
    """The states reachable from ``start``, up to phase, in the order of their discovery."""
    known = frontier = start[None]
    for _ in range(_MAX_DEPTH):
        count = len(known)
        for batch in _batches(unitaries, frontier):
            candidates = np.concatenate([known, _images(unitaries, batch)])
            labels, _ = classes(fingerprints(candidates))
            known = candidates[np.sort(np.unique(labels, return_index=True)[1])]
            if len(known) > most:
                break
        frontier = known[count:]
        if not len(frontier):
            return known
        if len(known) > most:
            break
    raise ChainTooLargeError(
        f"The gates and errors reach more than {min(most, len(known)):,} states, or infinitely "
        "many. Use Clifford gates and errors and a stabilizer start, or a CircuitChain of one "
        "sequence, whose error_bounds() always answers."
    )


def distance_apart(a: np.ndarray, b: np.ndarray) -> float:
    """The largest trace distance between matching rows, or 0 if arithmetic explains it."""
    overlaps = (a.conj() * b).sum(axis=-1) / (np.abs(a) ** 2).sum(axis=-1)
    largest = float(np.linalg.norm(b - overlaps[..., None] * a, axis=-1).max())
    return largest if largest > _ARITHMETIC else 0.0


def permutations(unitaries: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, float]:
    """Where each unitary (row) sends each state of an orbit, and how far off that is at most."""
    rows, deviation = [], 0.0
    for batch in _batches(unitaries, states):
        images = _images(unitaries, batch)
        labels, members = classes(fingerprints(np.concatenate([states, images])))
        if len(members) != len(states):
            raise ChainTooLargeError(
                "The gates come close to permuting a finite set of states, but do not. Give their "
                "angles to full precision."
            )
        rows.append(np.argsort(labels[: len(states)])[labels[len(states) :]])
        deviation = max(deviation, distance_apart(states[rows[-1]], images))
    return np.concatenate(rows).reshape(len(states), len(unitaries)).T, deviation
