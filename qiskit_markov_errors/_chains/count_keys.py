"""Converting between records of measurements and the keys of Qiskit's counts."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._exceptions import InvalidArgumentError
from .._program.program import Measurement


class CountKeys:
    """Bit j of a record is measurement j. Keys have clbit 0 last, and a space between registers."""

    def __init__(self, circuit: QuantumCircuit, measurements: list[Measurement]) -> None:
        self._size = circuit.num_clbits
        self._clbits = [measurement.clbit for measurement in measurements]
        sizes = [len(register) for register in circuit.cregs]
        self._breaks = np.cumsum(sizes[::-1] if sum(sizes) == self._size else [], dtype=int)[:-1]

    def keys(self, records: np.ndarray) -> list[str]:
        """The key of each record."""
        letters = np.full((len(records), self._size), ord("0"), dtype=np.uint8)
        for bit, clbit in enumerate(self._clbits):
            letters[:, self._size - 1 - clbit] += (records >> bit & 1).astype(np.uint8)
        letters = np.ascontiguousarray(np.insert(letters, self._breaks, ord(" "), axis=1))
        return [key.decode() for key in letters.view(f"S{letters.shape[1]}").ravel().tolist()]

    def record(self, key: Any) -> int | None:
        """The record of a key, or ``None`` if it sets a bit that nothing is measured into."""
        digits = key.replace(" ", "") if isinstance(key, str) else None
        if digits is None or len(digits) != self._size or not set(digits) <= set("01"):
            raise InvalidArgumentError(
                f"bits must be a string of {self._size} zeros and ones, as in Qiskit's counts, but "
                f"it is {key!r}."
            )
        record = sum(int(digits[-1 - clbit]) << bit for bit, clbit in enumerate(self._clbits))
        return record if record.bit_count() == digits.count("1") else None
