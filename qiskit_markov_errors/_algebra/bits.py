"""Vectors over GF(2), packed into rows of 64-bit words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .compiled import kernel, popcount


def words(num_bits: int) -> int:
    """How many words hold this many bits; at least one."""
    return max(1, -(-num_bits // 64))


def from_ints(values: Sequence[int], num_bits: int) -> np.ndarray:
    """Pack Python integers."""
    size = words(num_bits)
    data = bytearray(b"".join(value.to_bytes(8 * size, "little") for value in values))
    return np.frombuffer(data, dtype=np.uint64).reshape(len(values), size)


def to_int(row: np.ndarray) -> int:
    """One packed row as a Python integer."""
    return int.from_bytes(row.tobytes(), "little")


def unpack(rows: np.ndarray, num_bits: int) -> np.ndarray:
    """One byte for each bit."""
    data = np.ascontiguousarray(rows).view(np.uint8)
    return np.unpackbits(data, axis=1, count=num_bits, bitorder="little")


def transposed(rows: np.ndarray, num_bits: int) -> np.ndarray:
    """A packed row for each of the first columns."""
    result = np.zeros((num_bits, 8 * words(len(rows))), dtype=np.uint8)
    # In blocks, so that the unpacked bits stay small.
    for first in range(0, len(rows), 4096):
        block = np.packbits(
            unpack(rows[first : first + 4096], num_bits).T, axis=1, bitorder="little"
        )
        result[:, first // 8 : first // 8 + block.shape[1]] = block
    return result.view(np.uint64)


def lowest_bits(vectors: np.ndarray) -> np.ndarray:
    """The place of the lowest set bit of each nonzero vector."""
    word = (vectors != 0).argmax(axis=1)
    lowest = vectors[np.arange(len(vectors)), word]
    return 64 * word + np.bitwise_count(~lowest & (lowest - np.uint64(1)))


def random_masks(count: int, like: np.ndarray, seed: int = 0) -> np.ndarray:
    """Masks with which ``project`` hashes such vectors to ``count`` bits."""
    return np.random.default_rng(seed).integers(0, 2**64, (count, like.shape[1]), dtype=np.uint64)


def project(vectors: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """The parity of each vector with each mask: bit j of a result belongs to mask j."""
    result = np.zeros((len(vectors), words(len(masks))), dtype=np.uint64)
    _project(np.ascontiguousarray(vectors), np.ascontiguousarray(masks), result)
    return result


@kernel
def _project(vectors: np.ndarray, masks: np.ndarray, result: np.ndarray) -> None:
    for i in range(vectors.shape[0]):
        for j in range(masks.shape[0]):
            overlap = np.uint64(0)
            for w in range(vectors.shape[1]):
                overlap ^= vectors[i, w] & masks[j, w]
            result[i, j >> 6] |= np.uint64((popcount(overlap) & 1) << (j & 63))


def coordinates(vectors: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Express each group of vectors in a basis made of its own earliest members.

    Group g is ``vectors[starts[g]:starts[g + 1]]``. Returns the coordinates, and whether each
    vector is in the basis.
    """
    width = vectors.shape[1]
    result = np.zeros((len(vectors), width), dtype=np.uint64)
    in_basis = np.zeros(len(vectors), dtype=np.bool_)
    scratch = np.zeros((min(64 * width, len(vectors)) + 1, 2 * width + 2), dtype=np.uint64)
    _eliminate(np.ascontiguousarray(vectors), starts, result, in_basis, scratch)
    return result, in_basis


@kernel
def _eliminate(
    vectors: np.ndarray,
    starts: np.ndarray,
    result: np.ndarray,
    in_basis: np.ndarray,
    rows: np.ndarray,
) -> None:
    # A row holds a reduced vector, its coordinates, its pivot's word and its pivot's bit.
    width = vectors.shape[1]
    for group in range(len(starts) - 1):
        rank = 0
        for i in range(starts[group], starts[group + 1]):
            for w in range(width):
                rows[rank, w] = vectors[i, w]
                rows[rank, width + w] = 0
            for b in range(rank):
                if rows[rank, rows[b, 2 * width]] & rows[b, 2 * width + 1]:
                    for w in range(2 * width):
                        rows[rank, w] ^= rows[b, w]
            for w in range(width):
                if rows[rank, w]:
                    in_basis[i] = True
                    rows[rank, 2 * width] = w
                    rows[rank, 2 * width + 1] = rows[rank, w] & (~rows[rank, w] + np.uint64(1))
                    break
            if in_basis[i]:
                result[i, rank >> 6] = np.uint64(1 << (rank & 63))
                rows[rank, width + (rank >> 6)] ^= result[i, rank >> 6]
                rank += 1
            else:
                for w in range(width):
                    result[i, w] = rows[rank, width + w]
