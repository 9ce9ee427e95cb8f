"""A random walk on bit strings with independent moves: the syndrome chain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._algebra import bits, graphs
from ..._algebra.compiled import kernel

# The Pauli codes of each term, their probabilities, and the positions that they act on.
FactorTable = tuple[np.ndarray, np.ndarray, Sequence[int]]


@dataclass(frozen=True, eq=False)
class Walk:
    """A sequence of *moves*, each the effect of one error on the syndrome.

    Move f adds one of ``vectors[starts[f]:starts[f + 1]]`` modulo 2, each with its entry of
    ``probabilities``, and otherwise adds nothing. ``sites`` holds the place of each move's error
    among the operations of the program.
    """

    vectors: np.ndarray
    probabilities: np.ndarray
    starts: np.ndarray
    sites: np.ndarray

    @classmethod
    def of_flips(cls, vectors: np.ndarray, probabilities: np.ndarray, sites: np.ndarray) -> Walk:
        """A walk with one term in each move."""
        return cls(vectors, probabilities, np.arange(len(vectors) + 1), sites)

    @classmethod
    def joined(cls, walks: Sequence[Walk]) -> Walk:
        """One walk after another."""
        if len(walks) == 1:
            return walks[0]
        return cls(
            np.concatenate([walk.vectors for walk in walks]),
            np.concatenate([walk.probabilities for walk in walks]),
            _starts(np.concatenate([walk.sizes for walk in walks])),
            np.concatenate([walk.sites for walk in walks]),
        )

    @classmethod
    def gathered(cls, walks: Iterator[Walk]) -> Walk:
        """``joined`` for walks so large that they must not be in memory twice."""
        first = next(walks)
        vectors, rest = first.vectors.copy(), [replace(first, vectors=first.vectors[:0])]
        for walk in walks:
            count = len(vectors)
            vectors.resize((count + len(walk.vectors), vectors.shape[1]), refcheck=False)
            vectors[count:] = walk.vectors
            rest.append(replace(walk, vectors=walk.vectors[:0].copy()))
        return replace(cls.joined(rest), vectors=vectors)

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of terms of each move."""
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def owners(self) -> np.ndarray:
        """The move of each term."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def moving(self) -> np.ndarray:
        """Whether each term changes the position."""
        return self.vectors.any(axis=1) & (self.probabilities > 0)

    @cached_property
    def move_probabilities(self) -> np.ndarray:
        """The probability that each move changes the position."""
        totals = np.bincount(self.owners, self.probabilities * self.moving, len(self))
        return np.where(totals > 1 - 1e-15, 1.0, totals)

    def pruned(self) -> Walk:
        """The walk without the terms and moves that change nothing."""
        sizes = np.bincount(self.owners[self.moving], minlength=len(self))
        return Walk(
            self.vectors[self.moving],
            self.probabilities[self.moving],
            _starts(sizes[sizes > 0]),
            self.sites[sizes > 0],
        )

    def select(self, moves: np.ndarray) -> Walk:
        """The walk of these moves, in this order."""
        sizes = self.sizes[moves]
        starts = _starts(sizes)
        terms = np.arange(starts[-1]) + np.repeat(self.starts[moves] - starts[:-1], sizes)
        return Walk(self.vectors[terms], self.probabilities[terms], starts, self.sites[moves])

    def projected(self, masks: np.ndarray) -> Walk:
        """The walk of the position's parities with these masks."""
        return replace(self, vectors=bits.project(self.vectors, masks))

    @cached_property
    def compressed(self) -> tuple[Walk, int]:
        """The same walk on as few bits as it spans, and their number."""
        coordinates, in_basis = bits.coordinates(self.vectors, np.array([0, len(self.vectors)]))
        rank = int(in_basis.sum())
        return replace(self, vectors=np.ascontiguousarray(coordinates[:, : bits.words(rank)])), rank

    def independent_parts(self) -> list[Walk]:
        """Split a pruned walk so that it returns to 0 exactly when every part does."""
        walk, rank = self.compressed
        spans = np.bitwise_or.reduceat(walk.vectors, walk.starts[:-1])
        moves, axes = np.nonzero(bits.unpack(spans, rank))
        leaders = axes[np.searchsorted(moves, np.arange(len(self)))]
        labels = graphs.components(rank, leaders[moves], axes)
        if not labels.any():
            return [self]
        order = np.argsort(labels[leaders], kind="stable")
        cuts = np.cumsum(np.bincount(labels[leaders]))[:-1]
        return [self.select(part) for part in np.split(order, cuts)]

    def move(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The terms of one move of a walk on at most 63 bits: their masks and probabilities."""
        terms = slice(self.starts[index], self.starts[index + 1])
        return self.vectors[terms, 0].astype(np.int64), self.probabilities[terms]


def _starts(sizes: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def walk_of_errors(
    rows: np.ndarray,
    errors: Sequence[Sequence[FactorTable]],
    error_of_site: np.ndarray,
    widths: np.ndarray,
    sites: np.ndarray,
) -> Walk:
    """The walk of Pauli errors, given the vectors of X and Z on each qubit of each site."""
    factors = [factor for error in errors for factor in error]
    first_factor = _starts(np.array([len(error) for error in errors], dtype=np.int64))
    counts = np.diff(first_factor)[error_of_site]
    site_of_move = np.repeat(np.arange(len(sites)), counts)
    factor_of_move = np.arange(counts.sum()) + np.repeat(
        first_factor[error_of_site] - _starts(counts)[:-1], counts
    )
    shapes = np.array([codes.shape for codes, _, _ in factors], dtype=np.int64).reshape(-1, 2)
    starts = _starts(shapes[factor_of_move, 0])
    vectors = np.zeros((starts[-1], rows.shape[1]), dtype=np.uint64)
    probabilities = np.empty(starts[-1])
    if factors:
        _fill_terms(
            np.ascontiguousarray(rows),
            2 * _starts(widths)[site_of_move],
            factor_of_move,
            np.concatenate([codes.ravel() for codes, _, _ in factors]),
            _starts(shapes.prod(axis=1)),
            np.concatenate([chances for _, chances, _ in factors]),
            _starts(shapes[:, 0]),
            np.array([q for _, _, positions in factors for q in positions], dtype=np.int64),
            _starts(shapes[:, 1]),
            vectors,
            probabilities,
        )
    return Walk(vectors, probabilities, starts, sites[site_of_move])


@kernel
def _fill_terms(
    rows: np.ndarray,
    first_row: np.ndarray,
    factor_of_move: np.ndarray,
    codes: np.ndarray,
    code_starts: np.ndarray,
    chances: np.ndarray,
    term_starts: np.ndarray,
    positions: np.ndarray,
    position_starts: np.ndarray,
    vectors: np.ndarray,
    probabilities: np.ndarray,
) -> None:
    count = 0
    for move in range(len(factor_of_move)):
        factor = factor_of_move[move]
        entry = code_starts[factor]
        for term in range(term_starts[factor], term_starts[factor + 1]):
            probabilities[count] = chances[term]
            for place in range(position_starts[factor], position_starts[factor + 1]):
                for part in range(2):
                    if codes[entry] >> part & 1:
                        row = first_row[move] + 2 * positions[place] + part
                        for w in range(rows.shape[1]):
                            vectors[count, w] ^= rows[row, w]
                entry += 1
            count += 1


def convolve(distribution: np.ndarray, masks: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The distribution after one move. Nothing is subtracted, so small entries stay accurate."""
    rest = 1 - probabilities.sum()
    result = distribution * (rest if rest > 1e-15 else 0.0)
    _add_shifted(distribution, masks, probabilities, result)
    return result


@kernel
def _add_shifted(
    distribution: np.ndarray, masks: np.ndarray, probabilities: np.ndarray, result: np.ndarray
) -> None:
    block = min(len(result), 2048)
    for first in range(0, len(result), block):
        for term in range(len(masks)):
            mask, weight = np.uint64(masks[term]), probabilities[term]
            for i in range(first, first + block):
                result[np.uint64(i)] += weight * distribution[np.uint64(i) ^ mask]
