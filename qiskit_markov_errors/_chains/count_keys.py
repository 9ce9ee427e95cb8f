"""Converting between outcomes and the keys of Qiskit's counts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit

from .._arguments import whole_number
from .._exceptions import InvalidArgumentError


class CountKeys:
    """Keys that show some clbits, the first of them last. Bit j of an outcome is ``written[j]``."""

    def __init__(
        self, shown: Sequence[int], written: Iterable[int], groups: Sequence[int] = ()
    ) -> None:
        self._shown = shown
        self.written = tuple(sorted(set(shown).intersection(written)))
        self._breaks = np.cumsum(groups[::-1], dtype=int)[:-1]

    @classmethod
    def of_counts(cls, circuit: QuantumCircuit, written: Iterable[int]) -> CountKeys:
        """All clbits, with a space between registers."""
        sizes = [len(register) for register in circuit.cregs]
        if sum(sizes) != circuit.num_clbits:
            sizes = []
        return cls(range(circuit.num_clbits), written, sizes)

    @classmethod
    def of_marginal(
        cls, circuit: QuantumCircuit, written: Iterable[int], clbits: Iterable[int | Clbit]
    ) -> CountKeys:
        """Some clbits, as ``marginal_distribution`` shows them."""
        if isinstance(clbits, ClassicalRegister):
            clbits = list(clbits)
        if isinstance(clbits, str) or not isinstance(clbits, Iterable):
            clbits = []
        place = {bit: index for index, bit in enumerate(circuit.clbits)}
        shown = [place.get(bit, bit) if isinstance(bit, Clbit) else bit for bit in clbits]
        if not shown:
            raise InvalidArgumentError("clbits must be a register, or a list of clbits or indices.")
        last = circuit.num_clbits - 1
        return cls([whole_number(bit, "Each of clbits", 0, last) for bit in shown], written)

    def keys(self, outcomes: np.ndarray) -> list[str]:
        """The key of each outcome."""
        letters = np.full((len(outcomes), len(self._shown)), ord("0"), dtype=np.uint8)
        for column, clbit in enumerate(reversed(self._shown)):
            if clbit in self.written:
                letters[:, column] += (outcomes >> self.written.index(clbit) & 1).astype(np.uint8)
        letters = np.ascontiguousarray(np.insert(letters, self._breaks, ord(" "), axis=1))
        return [key.decode() for key in letters.view(f"S{letters.shape[1]}").ravel().tolist()]

    def outcome(self, key: str) -> int | None:
        """The outcome of a key of the counts, or ``None`` if it sets a bit that nothing writes."""
        size = len(self._shown)
        digits = key.replace(" ", "") if isinstance(key, str) else None
        if digits is None or len(digits) != size or not set(digits) <= set("01"):
            raise InvalidArgumentError(
                f"bits must be a string of {size} zeros and ones, as in Qiskit's counts, but it is "
                f"{key!r}."
            )
        outcome = sum(int(digits[-1 - clbit]) << bit for bit, clbit in enumerate(self.written))
        return outcome if outcome.bit_count() == digits.count("1") else None
