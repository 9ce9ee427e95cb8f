"""The eigenvalues of each move of a walk, and the same walk as independent flips with rates.

A move has the eigenvalue 1 − deficit(k) at the frequency k, where the deficit is twice the
probability of the terms v with k·v odd. If all are positive, the eigenvalue is also
exp(−2 Σ r_v) over those v, for rates r_v of either sign.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._algebra import bits
from .walk import Walk

MAX_TABLE_RANK = 8
# Smaller eigenvalues give rates so large that sums of them lose digits.
_SMALLEST_EIGENVALUE = 0.05
# Moves are written out in batches, so that their repeats never pile up in memory.
_BATCH = 4096


class Spectra(NamedTuple):
    """The moves that span the same number of bits."""

    moves: np.ndarray
    bases: np.ndarray  # move, basis vector, word
    deficits: np.ndarray  # move, parities of k with the basis


class Flips(NamedTuple):
    """Distinct vectors with their rates, and the moves that have no rates."""

    vectors: np.ndarray
    rates: np.ndarray
    rateless: Walk


@cache
def _odd(rank: int) -> np.ndarray:
    every = np.arange(2**rank)
    return (np.bitwise_count(every[:, None] & every) & 1).astype(float)


def spectra(walk: Walk) -> list[Spectra]:
    """The eigenvalue tables of a pruned walk, leaving out moves that span too many bits."""
    local, in_basis = bits.coordinates(walk.vectors, walk.starts)
    ranks = np.bincount(walk.owners[in_basis], minlength=len(walk))
    rank_of_term, found = ranks[walk.owners], []
    for rank in range(1, min(MAX_TABLE_RANK, ranks.max(initial=0)) + 1):
        chosen, terms = ranks == rank, rank_of_term == rank
        count = int(chosen.sum())
        if count:
            cells = (np.cumsum(chosen) - 1)[walk.owners[terms]] << rank
            cells += local[terms, 0].astype(np.int64)
            tables = np.bincount(cells, walk.probabilities[terms], count << rank)
            bases = walk.vectors[terms & in_basis].reshape(count, rank, -1)
            deficits = 2 * tables.reshape(count, -1) @ _odd(rank)
            found.append(Spectra(np.flatnonzero(chosen), bases, deficits))
    return found


def flips(walk: Walk) -> Flips:
    """Write a pruned walk as independent flips, adding the rates of equal ones."""
    if len(walk) <= _BATCH:
        return _batch_flips(walk)
    batches = np.array_split(np.arange(len(walk)), len(walk) // _BATCH + 1)
    vectors, rates, rateless = zip(*(_batch_flips(walk.select(moves)) for moves in batches))
    every = np.concatenate(vectors)
    del vectors
    return Flips(*_merged(every, np.concatenate(rates)), Walk.joined(rateless))


def _batch_flips(walk: Walk) -> Flips:
    width = walk.vectors.shape[1]
    vectors, rates = [walk.vectors[:0]], [np.zeros(0)]
    rateless = np.ones(len(walk), dtype=bool)
    for moves, bases, deficits in spectra(walk):
        rank = bases.shape[1]
        usable = deficits.max(axis=1) < 1 - _SMALLEST_EIGENVALUE
        rateless[moves[usable]] = False
        spans = np.zeros((int(usable.sum()), 2**rank, width), dtype=np.uint64)
        for axis in range(rank):
            spans[:, 2**axis : 2 ** (axis + 1)] = spans[:, : 2**axis] ^ bases[usable, axis, None]
        vectors.append(spans[:, 1:].reshape(-1, width))
        signs = (1 - 2 * _odd(rank)[:, 1:]) / 2**rank
        rates.append((np.log1p(-deficits[usable]) @ signs).ravel())
    merged = _merged(np.concatenate(vectors), np.concatenate(rates))
    return Flips(*merged, walk.select(np.flatnonzero(rateless)))


def _merged(vectors: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct vectors, each with the sum of its rates."""
    keys = vectors[:, 0]
    if vectors.shape[1] > 1:
        keys = bits.project(vectors, bits.random_masks(64, vectors))[:, 0]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    if any((column != column[first][inverse]).any() for column in vectors.T):
        # Two vectors have the same hash.
        _, first, inverse = np.unique(vectors, axis=0, return_index=True, return_inverse=True)
    return vectors[first], np.bincount(inverse.ravel(), rates).astype(float)
