"""The gates that a rewritten circuit may use, on which qubits, and their errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from ..._exceptions import InvalidArgumentError
from ..._noise.channels import Error
from ..._noise.mismatch import reported_error
from ..._noise.rules import Qubits
from ..._program.gate_noise import GateNoise
from ..pieces import Pieces, clifford_variants, usable_pieces
from .items import Items

# A gate that errs more often than this is dead.
_DEAD = 0.9
# What noise for every gate is taken to cover, beside the gates of the input.
_EVERYDAY = ("h", "s", "sdg", "x", "y", "z", "sx", "sxdg", "cx", "cz")
_ALL_PAIRS_QUBITS = 12


class Native(NamedTuple):
    """A gate on some wires, and the probability of each Pauli error after it."""

    operation: Any
    wires: Qubits
    pieces: Pieces
    errors: np.ndarray
    trusted: bool
    """False for a gate of the input that is dead, or that the noise says nothing about."""


def pauli_table(error: Error | None, width: int) -> np.ndarray:
    """The probability of each Pauli, by index, in the twirl of a narrow error."""
    table = np.zeros(4**width)
    for channel, positions in error.paulis if error else ():
        np.add.at(
            table, channel.codes.astype(np.int64) @ 4 ** np.array(positions), channel.probabilities
        )
    return table


class Palette:
    """``singles[wire]`` and ``pairs[low, high]`` list the gates that may be used there."""

    def __init__(self, found: Items, noise: GateNoise, gate_set: Any, is_routed: bool) -> None:
        self._noise, self._qubits = noise, found.qubits
        self._target = noise.rules.target
        self._used: dict[Qubits, dict[Any, tuple[Any, Pieces]]] = {}
        self._names: set[str] = set()
        self.input_counts: Counter[tuple[str, Qubits]] = Counter()
        seen = set()
        for instruction, wires, cliffords in found.items:
            plain = instruction.is_standard_gate()
            self.input_counts[instruction.name, tuple(sorted(wires))] += 1
            if (
                instruction.label is None
                and len(wires) <= 2
                and (not plain or (instruction.name, wires) not in seen)
            ):
                seen.add((instruction.name, wires))
                own = self._used.setdefault(wires, {}) if plain or cliffords else {}
                variants = clifford_variants(instruction.name) if plain else []
                if not plain and (pieces := usable_pieces(instruction.operation)):
                    variants = [(instruction.operation, pieces)]
                own.update({(instruction.name, variant[1][:2]): variant for variant in variants})
                self._names.update([instruction.name] if plain else [])
        self._offered = list(self._offered_gates(gate_set))
        self._explicit = gate_set is not None
        self.singles = [self._natives((wire,)) for wire in range(len(self._qubits))]
        self.pairs: dict[Qubits, list[Native]] = {}
        for pair in sorted(self._candidate_pairs(is_routed)):
            natives = self._natives(pair) + self._natives(pair[::-1])
            if natives := [native for native in natives if native.trusted] or natives:
                self.pairs[pair] = natives

    def _offered_gates(self, gate_set: Any) -> Iterator[tuple[Any, Pieces]]:
        rules = self._noise.rules
        if gate_set is None:
            names = (
                self._names | rules.names | set(_EVERYDAY if self._noise.covers_every_gate else ())
            )
            gate_set = sorted(names if self._target is None else self._target.operation_names)
            yield from (variant for name in gate_set for variant in clifford_variants(name))
            return
        for gate in gate_set:
            if isinstance(gate, str) and gate in get_standard_gate_name_mapping():
                yield from clifford_variants(gate)
            elif (
                not hasattr(gate, "name")
                or not hasattr(gate, "num_qubits")
                or hasattr(gate, "qubits")
            ):
                raise InvalidArgumentError(
                    f"For window moves gate_set holds standard gate names or gates, not {gate!r}."
                )
            elif pieces := usable_pieces(gate):
                yield gate, pieces

    def _candidate_pairs(self, is_routed: bool) -> set[Qubits]:
        wire_of = {qubit: wire for wire, qubit in enumerate(self._qubits)}
        named = {rule.qubits for rule in self._noise.rules.rules if rule.kind == "gate"}
        named |= set(getattr(self._target, "qargs", None) or ())
        pairs = {tuple(sorted(wires)) for wires in self._used if len(wires) == 2}
        pairs |= {
            tuple(sorted(wire_of[qubit] for qubit in qubits))
            for qubits in named
            if qubits and len(qubits) == 2 and wire_of.keys() >= set(qubits)
        }
        if is_routed:
            return pairs
        if len(wire_of) <= _ALL_PAIRS_QUBITS:
            return set(combinations(range(len(wire_of)), 2))
        around: dict[int, list[int]] = {}
        for low, high in sorted(pairs):
            around.setdefault(low, []).append(high)
            around.setdefault(high, []).append(low)
        return pairs | {tuple(sorted(two)) for near in around.values() for two in pairwise(near)}

    def _natives(self, wires: Qubits) -> list[Native]:
        qubits, natives = tuple(self._qubits[wire] for wire in wires), []
        used = self._used.get(wires, {})
        offered = {
            (gate.name, pieces[:2]): (gate, pieces)
            for gate, pieces in self._offered
            if gate.num_qubits == len(wires)
        }
        own = {} if self._explicit or self._target is not None else used
        for key, (gate, pieces) in (offered | own).items():
            if self._target is not None and not self._target.instruction_supported(
                gate.name, qubits, parameters=list(gate.params)
            ):
                continue
            try:
                error = self._noise.of_operation(gate, qubits)
            except InvalidArgumentError:
                if key in used:
                    raise
                continue
            errors = pauli_table(error, len(wires))
            known = error is not None or (
                self._target is not None
                and reported_error(self._noise.rules, gate.name, qubits) is not None
            )
            # A one-qubit gate without any rule, such as rz, is noiseless on purpose.
            known |= (
                len(wires) == 1
                and self._target is None
                and (self._explicit or gate.name in self._names)
                and gate.name not in self._noise.rules.names
            )
            trusted = known and errors.sum() <= _DEAD
            if trusted or key in used:
                natives.append(Native(gate, wires, pieces, errors, trusted))
        return natives
