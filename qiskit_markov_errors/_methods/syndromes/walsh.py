"""Exact sums over all frequencies of a walk, in cache-sized chunks.

P[the walk is away from 0] is the mean over k of 1 − ∏ eigenvalue(k). Everything here tracks that
deficit and not the product, so that tiny probabilities keep their relative accuracy. A chunk is
a table whose rows are 32 lanes wide: the lowest five bits of k pick the lane.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor

import numpy as np

from ..._algebra.compiled import popcount, vector_kernel
from ..._parallel import run_tasks
from .spectra import MAX_TABLE_RANK, Flips, flips, spectra
from .walk import Walk

_LANE_BITS = 5
_LANES = 32
_CHUNK_BITS = 15
_WORK_PER_TASK = 2**23
_SIGNS = 1.0 - 2.0 * (np.bitwise_count(np.arange(_LANES)[:, None] & np.arange(_LANES)) & 1)


def transform(values: np.ndarray) -> np.ndarray:
    """The Walsh–Hadamard transform along the last axis, without normalisation."""
    result, size = values, values.shape[-1]
    done = 1
    while done < size:
        block = min(_LANES, size // done)
        if done == 1:
            result = result.reshape(-1, block) @ _SIGNS[:block, :block]
        else:
            result = _SIGNS[:block, :block] @ result.reshape(-1, block, done)
        done *= block
    return result.reshape(values.shape)


def _shape(rank: int) -> tuple[int, int]:
    """The number of rows in a chunk, and of chunks."""
    low = max(_LANE_BITS, min(rank, _CHUNK_BITS))
    return 2 ** (low - _LANE_BITS), 2 ** max(rank - low, 0)


def _ranges(chunks: int, work_per_chunk: int) -> list[range]:
    """Split chunks into tasks. The split never depends on the machine, so neither does the sum."""
    size = max(1, min(_WORK_PER_TASK // work_per_chunk, chunks // 4))
    size = chunks if chunks * work_per_chunk <= 2**17 else size
    return [range(first, min(first + size, chunks)) for first in range(0, chunks, size)]


def _chunk_deficits(found: Flips, chunk: int, table: np.ndarray, spare: np.ndarray) -> None:
    _character_sum(found.vectors[:, 0].view(np.int64), found.rates, chunk, _SIGNS, table)
    spread = 2 * np.abs(found.rates).sum()
    halvings = max(0, math.ceil(math.log2(8 * spread))) if spread else 0
    _one_minus_exp(table.reshape(-1), found.rates.sum(), halvings)
    for move in range(len(found.rateless)):
        masks, probabilities = found.rateless.move(move)
        _character_sum(masks, probabilities, chunk, _SIGNS, spare)
        table += (probabilities.sum() - spare) * (1 - table)


def _sum_chunks(found: Flips, rows: int, chunks: range) -> float:
    table, spare = np.empty((2, rows, _LANES))
    totals = []
    for chunk in chunks:
        _chunk_deficits(found, chunk, table, spare)
        totals.append(table.sum())
    return math.fsum(totals)


def miss_probability(walk: Walk, rank: int, executor: Executor | None = None) -> float:
    """P[a pruned walk on ``rank`` bits ends away from 0]."""
    found = flips(walk)
    rows, chunks = _shape(rank)
    ranges = _ranges(chunks, rows * _LANES * (1 + len(found.rateless)))
    tasks = [(found, rows, part) for part in ranges]
    total = math.fsum(run_tasks(_sum_chunks, tasks, executor, "Exact sum"))
    return min(max(total / (chunks * rows * _LANES), 0.0), 1.0)


def distribution(walk: Walk, rank: int) -> np.ndarray:
    """The distribution of the end of a pruned walk, to 1e-15 of the chance that it moves."""
    found = flips(walk)
    rows, chunks = _shape(rank)
    deficits, spare = np.empty((chunks, rows, _LANES)), np.empty((rows, _LANES))
    for chunk in range(chunks):
        _chunk_deficits(found, chunk, deficits[chunk], spare)
    result = -transform(deficits.reshape(-1)[: 2**rank]) / 2**rank
    noise = -1e-15 * result[0]
    result[0] += 1
    result[result <= noise] = 0
    return result


def miss_curve(walk: Walk, rank: int, executor: Executor | None = None) -> np.ndarray | None:
    """P[away from 0] after each move, or ``None`` if a move is too wide for a table."""
    groups = spectra(walk)
    if sum(len(group.moves) for group in groups) < len(walk):
        return None
    ranks = np.zeros(len(walk), dtype=np.int64)
    offsets = np.zeros(len(walk), dtype=np.int64)
    bases = np.zeros((len(walk), MAX_TABLE_RANK), dtype=np.int64)
    size = 0
    for moves, basis, deficits in groups:
        ranks[moves] = basis.shape[1]
        bases[moves, : basis.shape[1]] = basis[:, :, 0]
        offsets[moves] = size + deficits.shape[1] * np.arange(len(moves))
        size += deficits.size
    tables = np.concatenate([group.deficits.ravel() for group in groups])
    rows, chunks = _shape(rank)
    ranges = _ranges(chunks, rows * _LANES * (1 + len(walk) // 16))
    tasks = [(ranks, bases, offsets, tables, rows, part) for part in ranges]
    totals = sum(run_tasks(_sum_curve, tasks, executor, "Exact curve"))
    return np.clip(totals / (chunks * rows * _LANES), 0.0, 1.0)


def _sum_curve(
    ranks: np.ndarray,
    bases: np.ndarray,
    offsets: np.ndarray,
    tables: np.ndarray,
    rows: int,
    chunks: range,
) -> np.ndarray:
    totals = np.zeros(len(ranks))
    patterns, lanes = np.empty(rows + _LANES, np.int64), np.empty((2**MAX_TABLE_RANK, _LANES))
    for chunk in chunks:
        table = np.zeros((rows, _LANES))
        _multiply_moves(ranks, bases, offsets, tables, chunk, table, patterns, lanes, totals)
    return totals


@vector_kernel
def _character_sum(
    masks: np.ndarray, weights: np.ndarray, chunk: int, signs: np.ndarray, table: np.ndarray
) -> None:
    """Fill a chunk with Σ weight · (−1)^(k·mask)."""
    rows = table.shape[0]
    flat = table.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0.0
    high = chunk * rows * _LANES
    for term in range(len(masks)):
        mask = masks[term]
        weight = weights[term] * (1 - 2 * (popcount(mask & high) & 1))
        row, pattern = table[(mask >> _LANE_BITS) & (rows - 1)], signs[mask & (_LANES - 1)]
        for lane in range(len(row)):
            row[lane] += weight * pattern[lane]
    span = _LANES
    while 4 * span <= len(flat):
        for first in range(0, len(flat), 4 * span):
            a = flat[first : first + span]
            b = flat[first + span : first + 2 * span]
            c = flat[first + 2 * span : first + 3 * span]
            d = flat[first + 3 * span : first + 4 * span]
            for i in range(len(a)):
                p, q, r, s = a[i] + b[i], a[i] - b[i], c[i] + d[i], c[i] - d[i]
                a[i], b[i], c[i], d[i] = p + r, q + s, p - r, q - s
        span *= 4
    if span < len(flat):
        a, b = flat[:span], flat[span:]
        for i in range(len(a)):
            a[i], b[i] = a[i] + b[i], a[i] - b[i]


@vector_kernel
def _one_minus_exp(values: np.ndarray, shift: float, halvings: int) -> None:
    """Replace x by 1 − exp(x − shift): a Taylor series at |y| ≤ 1/8, then repeated doubling."""
    scale = 0.5**halvings
    for first in range(0, len(values), 1024):
        block = values[first : first + 1024]
        for i in range(len(block)):
            y = (block[i] - shift) * scale
            tail = 1 / 720 + y * (1 / 5040 + y * (1 / 40320 + y * (1 / 362880 + y * (1 / 3628800))))
            block[i] = -y * (
                1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * tail))))
            )
        for _ in range(halvings):
            for i in range(len(block)):
                block[i] *= 2 - block[i]


@vector_kernel
def _multiply_moves(
    ranks: np.ndarray,
    bases: np.ndarray,
    offsets: np.ndarray,
    tables: np.ndarray,
    chunk: int,
    table: np.ndarray,
    patterns: np.ndarray,
    lanes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Multiply the moves into a chunk one by one, and add its sum after each to ``totals``."""
    rows = table.shape[0]
    for move in range(len(ranks)):
        # The parities of k with the move's basis split into those of the lane and of the row.
        for i in range(rows + _LANES):
            patterns[i] = 0
        for axis in range(ranks[move]):
            basis = bases[move, axis]
            for i in range(rows):
                patterns[i] |= (popcount(basis & ((chunk * rows + i) << _LANE_BITS)) & 1) << axis
            for i in range(_LANES):
                patterns[rows + i] |= (popcount(basis & i) & 1) << axis
        for pattern in range(1 << ranks[move]):
            for lane in range(_LANES):
                lanes[pattern, lane] = tables[offsets[move] + (pattern ^ patterns[rows + lane])]
        total = 0.0
        for i in range(rows):
            row, deficits = table[i], lanes[patterns[i]]
            for lane in range(len(row)):
                row[lane] += deficits[lane] * (1 - row[lane])
                total += row[lane]
        totals[move] += total
