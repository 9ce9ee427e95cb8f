"""Sets of pure states, equal ones merged up to phase: the paper's reachable states.

States are compared by three fingerprints |⟨r|ψ⟩|² with fixed generic vectors r. Those of all the
successors of a set follow from one matrix product, so only the distinct successors are built.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._algebra.matrices import apply, qubit_count
from ..._noise.sequences import RESET

# Fingerprints are about 1, and rounding moves them by about 1e-16 a step.
_SAME = 1e-11
_BATCH = 2**22


@lru_cache(maxsize=4)
def _probes(dimension: int) -> np.ndarray:
    rng = np.random.default_rng(dimension)
    return rng.normal(size=(3, dimension)) + 1j * rng.normal(size=(3, dimension))


def fingerprints(states: np.ndarray) -> np.ndarray:
    """Three rows, with a column for each state."""
    return np.abs(_probes(states.shape[1]) @ states.T) ** 2


def classes(prints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group equal fingerprints: the class of each, and one member of each class."""
    order = np.argsort(prints[0])
    new = np.zeros(len(order), dtype=bool)
    new[:1] = True
    for row in prints:
        breaks = np.abs(np.diff(row[order])) > _SAME
        if new[1:].any() and (breaks & ~new[1:]).any():
            # Different states tie on the fingerprints so far, and must not be interleaved.
            order = order[np.lexsort((row[order], np.cumsum(new)))]
            breaks = np.abs(np.diff(row[order])) > _SAME
        new[1:] |= breaks
    labels = np.empty(len(order), dtype=np.int64)
    labels[order] = np.cumsum(new) - 1
    return labels, order[new]


class Ensemble(NamedTuple):
    """States as rows, their probabilities, and the probability of the states that were dropped."""

    states: np.ndarray
    probabilities: np.ndarray
    lost: float = 0.0

    def merged(self) -> tuple[Ensemble, np.ndarray]:
        """The ensemble without repeats, and the new row of each old one."""
        labels, members = classes(fingerprints(self.states))
        weights = np.bincount(labels, self.probabilities)
        return Ensemble(self.states[members], weights, self.lost), labels

    def likeliest(self, most: int) -> Ensemble:
        """The ensemble with at most this many states."""
        if len(self.states) <= most:
            return self
        kept, lost = _likeliest(self.probabilities, most)
        return Ensemble(self.states[kept], self.probabilities[kept], self.lost + lost)


def _likeliest(probabilities: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    order = np.argpartition(probabilities, -most)
    return order[-most:], max(probabilities[order[:-most]].sum(), np.finfo(float).tiny)


def reset(ensemble: Ensemble, qubit: int) -> tuple[Ensemble, csr_array]:
    """Measure a qubit and put it in 0. Also returns the transition matrix."""
    count = len(ensemble.states)
    states = np.concatenate([apply(operator, ensemble.states, [qubit]) for operator in RESET])
    chances = (np.abs(states) ** 2).sum(axis=1)
    kept = np.flatnonzero(chances > _SAME**2)
    states, chances, parents = states[kept], chances[kept], kept % max(count, 1)
    result, labels = Ensemble(
        states / np.sqrt(chances)[:, None], chances * ensemble.probabilities[parents], ensemble.lost
    ).merged()
    return result, csr_array((chances, (parents, labels)), shape=(count, len(result.states)))


def branch(
    ensemble: Ensemble,
    unitaries: np.ndarray,
    weights: np.ndarray,
    qubits: tuple[int, ...],
    most: int,
    with_matrix: bool = False,
) -> tuple[Ensemble, csr_array | None]:
    """Apply a random unitary, keep the ``most`` likeliest states, and count the rest as lost.

    The transition matrix, if asked for, is complete only when nothing was lost.
    """
    count, dimension = ensemble.states.shape
    if not count:
        return ensemble, None
    width, size = qubit_count(dimension), unitaries.shape[1]
    axes, last = [width - qubit for qubit in reversed(qubits)], range(-len(qubits), 0)
    tensor = np.moveaxis(ensemble.states.reshape(count, *(2,) * width), axes, last)
    states, probes = tensor.reshape(count, dimension), _probes(dimension).reshape(-1, size)
    chances: np.ndarray = np.zeros(0)
    prints, lost = np.zeros((3, 0)), ensemble.lost
    # A successor is known by its error times the number of states, plus its parent.
    successors = targets = np.zeros(0, dtype=np.int64)
    batch = max(1, _BATCH // max(count, dimension))
    for first in range(0, len(weights), batch):
        moved = (probes @ unitaries[first : first + batch]).reshape(-1, 3, dimension)
        amplitudes = moved.transpose(1, 0, 2).reshape(-1, dimension) @ states.T
        new = (amplitudes.real**2 + amplitudes.imag**2).reshape(3, -1)
        prints = np.concatenate([prints, new], axis=1)
        labels, members = classes(prints)
        if with_matrix:
            targets = np.concatenate([labels[targets], labels[len(successors) :]])
        more = np.outer(weights[first : first + batch], ensemble.probabilities).ravel()
        chances = np.bincount(labels, np.concatenate([chances, more]))
        if len(members) > most:
            kept, dropped = _likeliest(chances, most)
            members = members[kept]
            chances = chances[kept]
            lost = lost + dropped
            with_matrix = False
        successors = np.concatenate([successors, first * count + np.arange(len(more))])[members]
        prints = prints[:, members]
    errors, parents = np.divmod(successors, count)
    result = np.empty((len(successors), dimension), dtype=complex)
    order = np.argsort(errors, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(errors[order])) + 1):
        turned = states[parents[rows]].reshape(-1, size) @ unitaries[errors[rows[0]]].T
        result[rows] = turned.reshape(-1, dimension)
    result = np.moveaxis(result.reshape(-1, *(2,) * width), last, axes).reshape(-1, dimension)
    matrix = None
    if with_matrix:
        cells = (np.tile(np.arange(count), len(weights)), targets)
        matrix = csr_array((np.repeat(weights, count), cells), shape=(count, len(result)))
    return Ensemble(result, chances, lost), matrix
