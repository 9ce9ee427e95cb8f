"""Far futures of a homogeneous Markov chain, by repeated squaring."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._exceptions import ChainTooLargeError
from .._parallel import tracked

MAX_DENSE_STATES = 5000
_MAX_STEPPING_WORK = 2e11


def squares(matrix: sparse.csr_array) -> Iterator[np.ndarray]:
    """P, P², P⁴ and so on of a matrix whose rows add up to 1."""
    if matrix.shape[0] > MAX_DENSE_STATES:
        raise ChainTooLargeError(
            f"Looking this far ahead needs a dense matrix on {matrix.shape[0]:,} states; the limit "
            f"is {MAX_DENSE_STATES:,}. Ask about fewer steps."
        )
    power, settled = matrix.toarray(), False
    while True:
        yield power
        if not settled:
            squared = power @ power
            # Left alone, the rounding of the row sums would double with each squaring.
            squared /= squared.sum(axis=1, keepdims=True)
            squared[np.abs(squared) < 1e-150] = 0
            settled = bool((np.abs(squared - power) <= 1e-14 * np.abs(power)).all())
            power = squared


def distributions(
    matrix: sparse.csr_array, start: np.ndarray, times: np.ndarray
) -> Iterator[np.ndarray]:
    """The distribution at each of some ascending times."""
    size, last = len(start), int(times.max(initial=0))
    stepping = last * (matrix.nnz + 5e3)
    squaring = last.bit_length() * (size + 4 * len(times)) * size**2 / 30
    fits = size <= MAX_DENSE_STATES and len(times) * size <= 2**26
    if (fits and squaring < stepping) or stepping > _MAX_STEPPING_WORK:
        rows = np.tile(start, (len(times), 1))
        for bit, power in zip(tracked(range(last.bit_length()), "Powers"), squares(matrix)):
            chosen = times >> bit & 1 == 1
            rows[chosen] = rows[chosen] @ power
        yield from rows
        return
    backward, wanted = sparse.csr_array(matrix.T), set(times.tolist())
    for time in tracked(range(last + 1), "Steps"):
        start = backward @ start if time else start
        if time in wanted:
            yield start


def last_time_below(matrix: sparse.csr_array, start: np.ndarray, limit: float) -> float:
    """The last time at which the last state, which absorbs, has at most this probability."""
    row = start
    for time in range(
        min(1000, int(1e8 // matrix.nnz)) if len(start) <= MAX_DENSE_STATES else 10**5
    ):
        row = row @ matrix
        if row[-1] > limit:
            return time
    powers: list[np.ndarray] = []
    for power in squares(matrix):
        if (start @ power)[-1] > limit:
            break
        if len(powers) == 100 or (powers and power is powers[-1]):
            return math.inf
        powers.append(power)
    time = 0
    for bit in reversed(range(len(powers))):
        if (row := start @ powers[bit])[-1] <= limit:
            start, time = row, time + 2**bit
    return time


def mean_absorption_time(matrix: sparse.csr_array, first: int) -> float:
    """The mean time until the absorbing last state. ``first`` must lead to every state."""
    from scipy.sparse.csgraph import breadth_first_order
    from scipy.sparse.linalg import spsolve

    size = matrix.shape[0]
    if (
        len(breadth_first_order(sparse.csr_array(matrix.T), size - 1, return_predecessors=False))
        < size
    ):
        return math.inf
    if size > MAX_DENSE_STATES:
        leaving = matrix - sparse.diags_array(matrix.diagonal())
        system = (sparse.diags_array(leaving.sum(axis=1)) - leaving)[:-1, :-1]
        return float(spsolve(sparse.csc_array(system), np.ones(size - 1))[first])
    # Doubling the horizon only ever adds, so it stays accurate where solving Lemma 2 would not.
    waiting = np.ones(size - 1)
    for power in squares(matrix):
        if power[:-1, :-1].sum(axis=1).max() < 1e-16:
            break
        waiting += power[:-1, :-1] @ waiting
    return float(waiting[first])
