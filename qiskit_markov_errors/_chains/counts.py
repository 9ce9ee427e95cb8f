"""Measured counts, in the forms that users have them, as rows of bits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from .._exceptions import InvalidArgumentError, brief, listing
from .._files.counts import counts_key

CountsLike: TypeAlias = Mapping[str, int] | Mapping[int, int] | BitArray | PubResult


class Counts(NamedTuple):
    """The distinct outcomes, with a column for each clbit, and how often each was seen."""

    rows: np.ndarray
    shots: np.ndarray

    def outcomes(self, clbits: Sequence[int]) -> np.ndarray:
        """What each row shows on a few clbits, the first the lowest."""
        return self.rows[:, list(clbits)] @ (1 << np.arange(len(clbits)))

    def marginal(self, clbits: Sequence[int]) -> np.ndarray:
        """How often each value of a few clbits was seen."""
        return np.bincount(self.outcomes(clbits), self.shots, 2 ** len(clbits))


def checked_counts(given: CountsLike, circuit: QuantumCircuit, written: Sequence[int]) -> Counts:
    """The counts, provided that the circuit, which writes these clbits, can have given them."""
    if isinstance(given, PrimitiveResult) and len(given) == 1:
        given = given[0]
    if isinstance(given, PubResult):
        given = given.data
    if isinstance(given, DataBin | BitArray):
        rows, shots = np.unique(_shots(given, circuit), axis=0, return_counts=True)
    elif isinstance(given, Mapping):
        rows, shots = _of_dictionary(given, circuit.num_clbits)
    else:
        raise InvalidArgumentError(
            "Counts must be a dictionary, a BitArray or a sampler's result for one pub, and not "
            f"{brief(given)}."
        )
    if not shots.sum():
        raise InvalidArgumentError("The counts are empty. Give at least one shot.")
    if stray := set(np.flatnonzero(rows.any(axis=0)).tolist()) - set(written):
        raise InvalidArgumentError(
            f"The counts have a 1 in clbit {min(stray)}, which the circuit never writes. Check "
            "that they are this circuit's, and that clbit 0 is the rightmost."
        )
    return Counts(rows, shots)


def _of_dictionary(counts: Mapping, width: int) -> tuple[np.ndarray, np.ndarray]:
    found = Counter[str]()
    for key, count in counts.items():
        is_number = isinstance(count, Real) and math.isfinite(count)
        if not is_number or count < 0 or count != int(count):
            raise InvalidArgumentError(
                f"The count of {brief(key)} is {brief(count)}. Give whole numbers of shots, of at "
                "least 0, and not probabilities."
            )
        try:
            found[counts_key(key, width)] += int(count)
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"The counts do not fit the circuit: {error}") from None
    found = +found
    letters = np.frombuffer("".join(found).encode(), dtype=np.uint8).reshape(len(found), width)
    return letters[:, ::-1] - ord("0"), np.array(list(found.values()), dtype=np.int64)


def _shots(data: DataBin | BitArray, circuit: QuantumCircuit) -> np.ndarray:
    """A row for each shot."""
    if isinstance(data, BitArray):
        return _of_bit_array(data, circuit.num_clbits, "the circuit")
    names = [register.name for register in circuit.cregs]
    if set(names) != set(data.keys()):
        raise InvalidArgumentError(
            f"The result has the registers {listing(data.keys())}, but the circuit has "
            f"{listing(names)}. Pass the circuit that was run."
        )
    parts = [_of_bit_array(data[each.name], len(each), repr(each.name)) for each in circuit.cregs]
    rows = np.zeros((len(parts[0]) if parts else 0, circuit.num_clbits), dtype=np.uint8)
    for register, part in zip(circuit.cregs, parts):
        rows[:, [circuit.find_bit(bit).index for bit in register]] = part
    return rows


def _of_bit_array(array: BitArray, width: int, owner: str) -> np.ndarray:
    if array.num_bits != width:
        raise InvalidArgumentError(
            f"The counts have {array.num_bits} bits, but {owner} has {width}. For several "
            "registers, pass the pub's whole result."
        )
    if array.size != 1:
        raise InvalidArgumentError(
            f"The counts are for {array.size} sets of parameter values. Pass those of one, such as "
            "array[0], with the circuit bound to them."
        )
    return array.to_bool_array("little").reshape(-1, width).astype(np.uint8)
