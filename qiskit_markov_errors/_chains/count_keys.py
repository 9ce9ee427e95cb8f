"""Converting between outcomes and the keys of Qiskit's counts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit

from .._arguments import whole_number
from .._exceptions import InvalidArgumentError, brief

Postselect: TypeAlias = Mapping[int | Clbit | ClassicalRegister | str, int | str]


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
        shown = _indices(circuit, clbits, "Each of clbits")
        if not shown:
            raise InvalidArgumentError("clbits must be a register, or a list of clbits or indices.")
        return cls(shown, written)

    def keys(self, outcomes: np.ndarray, ones: Iterable[int] = ()) -> list[str]:
        """The key of each outcome, or row of bits. Clbits that it lacks are 0, but for ``ones``."""
        letters = np.full((len(outcomes), len(self._shown)), ord("0"), dtype=np.uint8)
        bit_of, ones = {clbit: bit for bit, clbit in enumerate(self.written)}, set(ones)
        for column, clbit in enumerate(reversed(self._shown)):
            if clbit in ones:
                letters[:, column] += 1
            elif clbit in bit_of and outcomes.ndim == 2:
                letters[:, column] += outcomes[:, bit_of[clbit]]
            elif clbit in bit_of:
                letters[:, column] += (outcomes >> bit_of[clbit] & 1).astype(np.uint8)
        letters = np.ascontiguousarray(np.insert(letters, self._breaks, ord(" "), axis=1))
        return [key.decode() for key in letters.view(f"S{letters.shape[1]}").ravel().tolist()]

    def outcome(self, key: str, name: str = "bits") -> int | None:
        """The outcome of a key of the counts, or ``None`` if it sets a bit that nothing writes."""
        size = len(self._shown)
        digits = key.replace(" ", "") if isinstance(key, str) else None
        if digits is None or len(digits) != size or not set(digits) <= set("01"):
            raise InvalidArgumentError(
                f"{name} must be a string of {size} zeros and ones, as in Qiskit's counts, but it "
                f"is {brief(key)}."
            )
        outcome = sum(int(digits[-1 - clbit]) << bit for bit, clbit in enumerate(self.written))
        return outcome if outcome.bit_count() == digits.count("1") else None


def _indices(circuit: QuantumCircuit, clbits: Iterable[object], name: str) -> list[int]:
    place = {bit: index for index, bit in enumerate(circuit.clbits)}
    found = [place.get(bit, bit) if isinstance(bit, Clbit) else bit for bit in clbits]
    return [whole_number(bit, name, 0, circuit.num_clbits - 1) for bit in found]


def correct_outcomes(
    circuit: QuantumCircuit, written: Iterable[int], correct: Iterable[str] | str
) -> tuple[int, ...]:
    """The distinct outcomes of a ``correct`` argument."""
    given = [correct] if isinstance(correct, str) or not isinstance(correct, Iterable) else correct
    keys, found = CountKeys.of_counts(circuit, written), set()
    for key in given:
        outcome = keys.outcome(key, "Each outcome in correct")
        if outcome is None:
            raise InvalidArgumentError(
                f"correct has {brief(key)}, with a 1 in a clbit that the circuit never writes. As "
                "in Qiskit's counts, clbit 0 is the rightmost."
            )
        found.add(outcome)
    if not found:
        raise InvalidArgumentError("correct is empty. Name at least one outcome, or leave it out.")
    return tuple(sorted(found))


def selected_bits(
    circuit: QuantumCircuit, written: Iterable[int], postselect: Postselect
) -> dict[int, int]:
    """The value that a ``postselect`` argument demands of each clbit that is written."""
    if not isinstance(postselect, Mapping):
        raise InvalidArgumentError(
            "postselect must map a clbit, its index or a register to a value, as in {0: 1}, but it "
            f"is {brief(postselect)}."
        )
    registers, found = {register.name: register for register in circuit.cregs}, dict[int, int]()
    for key, value in postselect.items():
        key = registers.get(key, key) if isinstance(key, str) else key
        bits = list(key) if isinstance(key, ClassicalRegister) else [key]
        number = _selected_value(value, len(bits), key)
        for digit, clbit in enumerate(_indices(circuit, bits, "Each clbit of postselect")):
            if found.setdefault(clbit, number >> digit & 1) != number >> digit & 1:
                raise InvalidArgumentError(
                    f"postselect wants clbit {clbit} to be both 0 and 1, so no run passes."
                )
    for clbit in found.keys() - set(written):
        if found.pop(clbit):
            raise InvalidArgumentError(
                f"postselect wants a 1 in clbit {clbit}, which the circuit never writes, so no run "
                "passes."
            )
    return dict(sorted(found.items()))


def _selected_value(value: object, size: int, key: object) -> int:
    if isinstance(value, str) and len(value) == size and set(value) <= set("01"):
        return int(value, 2)
    if isinstance(value, Integral | np.bool_) and 0 <= int(value) < 2**size:
        return int(value)
    raise InvalidArgumentError(
        f"postselect gives {brief(key)} the value {brief(value)}. Use an integer below {2**size}, "
        f"or a string of {size} zeros and ones."
    )
