"""Pulling Paulis back to the start of a Clifford circuit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from . import bits
from .compiled import kernel, popcount


class SignedPauli(NamedTuple):
    """The operator i^phase X^x Z^z, with x and z as bit masks."""

    x: int = 0
    z: int = 0
    phase: int = 0

    def times(self, other: SignedPauli) -> SignedPauli:
        """The product, with this operator on the left."""
        swaps = (self.z & other.x).bit_count()
        phase = (self.phase + other.phase + 2 * swaps) & 3
        return SignedPauli(self.x ^ other.x, self.z ^ other.z, phase)

    @property
    def on_zero(self) -> int:
        """The expectation of a Hermitian Pauli in the all-zero state."""
        return 0 if self.x else 1 - self.phase


class Rows(NamedTuple):
    """Pull-backs of X and Z, in that order, for one qubit after another."""

    paulis: np.ndarray  # X words, then Z words
    phases: np.ndarray

    @property
    def x_parts(self) -> np.ndarray:
        """The bits that each operator flips, which is all that matters to the all-zero state."""
        return self.paulis[:, : self.paulis.shape[1] // 2]

    def signed(self, row: int) -> SignedPauli:
        """One row as an operator."""
        half = 32 * self.paulis.shape[1]
        z, x = divmod(bits.to_int(self.paulis[row]), 1 << half)
        return SignedPauli(x, z, int(self.phases[row]))

    def product(self, codes: Iterable[tuple[int, int]]) -> SignedPauli:
        """The pull-back of a Pauli given as (qubit, code) pairs."""
        result = SignedPauli()
        for qubit, code in codes:
            if code & 1:
                result = result.times(self.signed(2 * qubit))
            if code & 2:
                result = result.times(self.signed(2 * qubit + 1))
            if code == 3:
                result = result.times(SignedPauli(phase=1))
        return result

    def group(self, qubits: Iterable[int]) -> list[SignedPauli]:
        """The pull-back of every Pauli on some qubits, by Pauli index."""
        group = [SignedPauli()]
        for qubit in qubits:
            own = [self.product([(qubit, code)]) for code in (1, 2, 3)]
            group += [member.times(new) for new in own for member in group]
        return group


class Tableau:
    """U†XU and U†ZU on each qubit, for the gates U applied so far."""

    def __init__(self, num_qubits: int, masks: Sequence[int] | None = None) -> None:
        """With ``masks``, follow only the parities of each row's X part with those."""
        qubits = np.arange(num_qubits)
        half = bits.words(num_qubits if masks is None else len(masks))
        paulis = np.zeros((2 * num_qubits, 2 * half), dtype=np.uint64)
        if masks is None:
            ones = np.uint64(1) << (qubits & 63).astype(np.uint64)
            paulis[2 * qubits, qubits >> 6] = ones
            paulis[2 * qubits + 1, half + (qubits >> 6)] = ones
        else:
            paulis[::2, :half] = bits.transposed(bits.from_ints(masks, num_qubits), num_qubits)
        self.rows = Rows(paulis, np.zeros(2 * num_qubits, dtype=np.int64))

    def run(
        self,
        pullbacks: Sequence[np.ndarray | None],
        qubits: Sequence[Sequence[int]],
        probes: Sequence[bool],
    ) -> Rows:
        """Apply gates in turn, and return the rows of each probed gate's qubits just after it.

        A gate is its pull-back table, or ``None`` for nothing. Row 2j or 2j + 1 of a table is
        G†X_jG or G†Z_jG: a Pauli code for each qubit, then 1 if the sign is minus.
        """
        offsets: dict[int, int] = {id(None): -1}
        tables, size = [np.zeros(0, dtype=np.uint8)], 0
        for key, table in {id(table): table for table in pullbacks}.items():
            if table is not None:
                offsets[key] = size
                tables.append(table.ravel())
                size += table.size
        widths = np.array([len(group) for group in qubits], dtype=np.int64)
        probed = np.array(probes, dtype=np.bool_)
        count, columns = 2 * int(widths[probed].sum()), self.rows.paulis.shape[1]
        found = Rows(np.empty((count, columns), np.uint64), np.empty(count, np.int64))
        most = 2 * int(widths.max(initial=0))
        _run(
            *self.rows,
            np.concatenate(tables),
            np.array([offsets[id(table)] for table in pullbacks], dtype=np.int64),
            widths,
            np.fromiter(chain.from_iterable(qubits), dtype=np.int64),
            probed,
            *found,
            np.empty((most, columns), np.uint64),
            np.empty(most, np.int64),
        )
        return found


@kernel
def _run(
    paulis: np.ndarray,
    phases: np.ndarray,
    tables: np.ndarray,
    offsets: np.ndarray,
    widths: np.ndarray,
    qubits: np.ndarray,
    probed: np.ndarray,
    found: np.ndarray,
    found_phases: np.ndarray,
    new: np.ndarray,
    new_phases: np.ndarray,
) -> None:
    half = paulis.shape[1] // 2
    first = count = 0
    for gate in range(len(widths)):
        width = widths[gate]
        for row in range(2 * width if offsets[gate] >= 0 else 0):
            entry = offsets[gate] + row * (width + 1)
            phase = 2 * np.int64(tables[entry + width])
            for w in range(2 * half):
                new[row, w] = 0
            for part in range(2 * width):
                code = tables[entry + part // 2]
                if code >> (part & 1) & 1:
                    old = 2 * qubits[first + part // 2] + (part & 1)
                    phase += phases[old] + (code == 3 and part & 1 == 1)
                    for w in range(half):
                        phase += 2 * popcount(new[row, half + w] & paulis[old, w])
                    for w in range(2 * half):
                        new[row, w] ^= paulis[old, w]
            new_phases[row] = phase & 3
        for row in range(2 * width):
            target = 2 * qubits[first + row // 2] + (row & 1)
            if offsets[gate] >= 0:
                phases[target] = new_phases[row]
                for w in range(2 * half):
                    paulis[target, w] = new[row, w]
            if probed[gate]:
                found_phases[count] = phases[target]
                for w in range(2 * half):
                    found[count, w] = paulis[target, w]
                count += 1
        first += width
