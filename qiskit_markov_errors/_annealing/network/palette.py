"""The gates that a rewritten circuit may use, on which qubits, and their errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Operation, Parameter, library

from ..._algebra.actions import standard_gates
from ..._exceptions import InvalidArgumentError
from ..._noise.channels import Error
from ..._noise.mismatch import reported_error
from ..._noise.rules import Qubits
from ..._program.gate_noise import GateNoise
from .encode import Source
from .one_qubit import X, Y, Z
from .pieces import Pieces, clifford_variants, usable_pieces
from .steps import Angle

# A gate that errs more often than this is dead.
_DEAD = 0.9
# What noise for every gate is taken to cover, beside the gates of the input.
_EVERYDAY = ("h", "s", "sdg", "x", "y", "z", "sx", "sxdg", "cx", "cz", "rz")
_ALL_PAIRS_QUBITS = 12
# The angle at which the error of a rotation gate is looked up.
_SAMPLE_ANGLE = 0.3


class Turner(NamedTuple):
    """A gate that rotates: ``gate(θ)`` is exp(i·phase_share·θ) times the rotation by θ."""

    axis: int
    gate: Callable[[Angle], Gate]
    phase_share: float = 0.0
    only_sign: int = 0
    """±1 if it only turns by ±π/4."""


TURNERS = {
    "rz": Turner(Z, library.RZGate),
    "rx": Turner(X, library.RXGate),
    "ry": Turner(Y, library.RYGate),
    "p": Turner(Z, library.PhaseGate, 0.5),
    "u1": Turner(Z, library.U1Gate, 0.5),
    "u": Turner(Z, lambda angle: library.UGate(0, 0, angle), 0.5),
    "u3": Turner(Z, lambda angle: library.U3Gate(0, 0, angle), 0.5),
    "r": Turner(X, lambda angle: library.RGate(angle, 0)),
    "t": Turner(Z, lambda _: library.TGate(), 0.5, 1),
    "tdg": Turner(Z, lambda _: library.TdgGate(), 0.5, -1),
}


class Fault(NamedTuple):
    """The probability of each Pauli error after a gate, by index."""

    chances: np.ndarray
    trusted: bool
    """False for a gate of the input that is dead, or that the noise says nothing about."""


class Native(NamedTuple):
    """A Clifford gate on some wires."""

    operation: Operation
    wires: Qubits
    pieces: Pieces
    fault: Fault


def pauli_table(error: Error | None, width: int) -> np.ndarray:
    """The probability of each Pauli, by index, in the twirl of a narrow error."""
    table = np.zeros(4**width)
    for channel, positions in error.paulis if error else ():
        indices = channel.codes.astype(np.int64) @ 4 ** np.array(positions)
        np.add.at(table, indices, channel.probabilities)
    return table


_Variants = dict[object, tuple[Operation, Pieces]]


def _by_effect(variants: Iterable[tuple[Operation, Pieces]]) -> _Variants:
    return {(gate.name, p.entanglers, p.after): (gate, p) for gate, p in variants}


class Palette:
    """The gates that may be written.

    ``singles[wire]`` and ``pairs[low, high]`` list the Cliffords, and ``turners[wire]`` has the
    names in ``TURNERS``. A target says what exists. Without one, a circuit that ``is_routed`` is
    taken to fit some device, so it keeps to its own gates and directed pairs, and to those that
    the noise gives for named qubits.
    """

    def __init__(
        self, source: Source, noise: GateNoise, gate_set: Iterable[object] | None, is_routed: bool
    ) -> None:
        self._noise, self._qubits, self._target = noise, source.qubits, noise.rules.target
        self._is_explicit, self._noisy_names = gate_set is not None, noise.rules.names
        self._is_fitted = is_routed and self._target is None
        self._used: dict[Qubits, _Variants] = {}
        self._used_names: set[tuple[str, Qubits]] = set()
        self.input_counts: Counter[tuple[str, Qubits]] = Counter()
        self._read_input(source)
        self._input_names = {name for name, _ in self._used_names}
        self._named_pairs = self._pairs_of_the_device()
        names, custom = self._offer(gate_set)
        self._offered = _by_effect([*(v for n in names for v in clifford_variants(n)), *custom])
        wires = range(len(self._qubits))
        self.singles = [self._natives((wire,)) for wire in wires]
        self.turners = [dict(self._turners(wire, names)) for wire in wires]
        self.pairs: dict[Qubits, list[Native]] = {}
        for pair in sorted(self._candidate_pairs(is_routed)):
            natives = self._natives(pair) + self._natives(pair[::-1])
            if natives:
                self.pairs[pair] = [native for native in natives if native.fault.trusted] or natives

    def can_turn(self, wire: int, is_eighth: bool = False) -> bool:
        """Whether a wire can rotate by any angle or, if ``is_eighth``, at least by π/4."""
        return any(is_eighth or not TURNERS[name].only_sign for name in self.turners[wire])

    def _read_input(self, source: Source) -> None:
        for instruction, wires, expansion in source.instructions:
            if expansion is None:
                continue
            self.input_counts[instruction.name, tuple(sorted(wires))] += 1
            own = self._used.setdefault(wires, {})
            if not instruction.is_standard_gate():
                if not instruction.is_parameterized() and (
                    pieces := usable_pieces(instruction.operation)
                ):
                    own |= _by_effect([(instruction.operation, pieces)])
            elif (instruction.name, wires) not in self._used_names:
                self._used_names.add((instruction.name, wires))
                own |= _by_effect(clifford_variants(instruction.name))

    def _pairs_of_the_device(self) -> set[Qubits]:
        """The directed pairs of wires that the input uses, or that the noise or target names."""
        wire_of = {qubit: wire for wire, qubit in enumerate(self._qubits)}
        named = {rule.qubits for rule in self._noise.rules.rules if rule.kind == "gate"}
        named |= set(getattr(self._target, "qargs", None) or ())
        pairs: set[Qubits] = {wires for wires in self._used if len(wires) == 2}
        for qubits in named:
            if qubits and len(qubits) == 2 and wire_of.keys() >= set(qubits):
                pairs.add((wire_of[qubits[0]], wire_of[qubits[1]]))
        return pairs

    def _offer(
        self, gate_set: Iterable[object] | None
    ) -> tuple[list[str], list[tuple[Operation, Pieces]]]:
        """The names of the standard gates to choose from, and any further gates."""
        if gate_set is None:
            return sorted(self._default_names(), key=self._preference), []
        names, custom = [], []
        for gate in gate_set:
            if isinstance(gate, str) and gate in standard_gates():
                names.append(gate)
            elif not isinstance(gate, Operation):
                raise InvalidArgumentError(
                    f"For window moves gate_set holds standard gate names or gates, not {gate!r}."
                )
            elif pieces := usable_pieces(gate):
                custom.append((gate, pieces))
            elif gate.name in ("t", "tdg"):
                names.append(gate.name)
        return names, custom

    def _preference(self, name: str) -> tuple[bool, bool, str]:
        """On a tie the first gate is written: the input's own, or else one without an angle."""
        return name not in self._input_names, name in TURNERS, name

    def _default_names(self) -> set[str]:
        if self._target is not None:
            return set(self._target.operation_names)
        if self._is_fitted:
            local = {rule.name for rule in self._noise.rules.rules if rule.qubits and rule.name}
            return self._input_names | local
        names = self._input_names | self._noisy_names
        if self._noise.covers_every_gate:
            names.update(_EVERYDAY)
        return names

    def _candidate_pairs(self, is_routed: bool) -> set[Qubits]:
        pairs: set[Qubits] = {tuple(sorted(pair)) for pair in self._named_pairs}
        if is_routed:
            return pairs
        if len(self._qubits) <= _ALL_PAIRS_QUBITS:
            return set(combinations(range(len(self._qubits)), 2))
        around: dict[int, list[int]] = {}
        for low, high in sorted(pairs):
            around.setdefault(low, []).append(high)
            around.setdefault(high, []).append(low)
        return pairs | {tuple(sorted(two)) for near in around.values() for two in pairwise(near)}

    def _natives(self, wires: Qubits) -> list[Native]:
        if self._is_fitted and len(wires) == 2 and wires not in self._named_pairs:
            return []
        used, natives = self._used.get(wires, {}), []
        variants = self._offered
        if not self._is_explicit and self._target is None:
            variants = variants | used
        for key, (gate, pieces) in variants.items():
            if gate.num_qubits != len(wires):
                continue
            parameters = list(getattr(gate, "params", ()))
            if self._is_supported(gate.name, wires, parameters) and (
                fault := self._fault(gate, wires, key in used)
            ):
                natives.append(Native(gate, wires, pieces, fault))
        return natives

    def _turners(self, wire: int, names: list[str]) -> Iterator[tuple[str, Fault]]:
        for name, turner in TURNERS.items():
            # A gate set of Cliffords does not forbid the rotations that the input has.
            is_used = (name, (wire,)) in self._used_names
            if not is_used and name not in names:
                continue
            gate = turner.gate(_SAMPLE_ANGLE)
            any_angles = [Parameter(f"θ{place}") for place in range(len(gate.params))]
            if self._is_supported(name, (wire,), any_angles) and (
                fault := self._fault(gate, (wire,), is_used)
            ):
                yield name, fault

    def _is_supported(self, name: str, wires: Qubits, parameters: list[Angle]) -> bool:
        target = self._target
        if target is None:
            return True
        qubits = tuple(self._qubits[wire] for wire in wires)
        if not target.instruction_supported(name, qubits, parameters=parameters):
            return False
        if not parameters or not target.gate_has_angle_bounds(name):
            return True
        if any(isinstance(parameter, Parameter) for parameter in parameters):
            return False
        return target.supported_angle_bound(name, parameters)

    def _fault(self, gate: Operation, wires: Qubits, is_used: bool) -> Fault | None:
        """The errors of a gate, or ``None`` if it is neither trusted nor used there already."""
        qubits = tuple(self._qubits[wire] for wire in wires)
        try:
            error = self._noise.of_operation(gate, qubits)
        except InvalidArgumentError:
            if is_used:
                raise
            return None
        chances = pauli_table(error, len(wires))
        is_known = error is not None or self._is_perfect(gate.name, qubits)
        trusted = is_known and bool(chances.sum() <= _DEAD)
        if not trusted and not is_used:
            return None
        return Fault(chances, trusted)

    def _is_perfect(self, name: str, qubits: Qubits) -> bool:
        """Whether a gate without an error is meant to have none, and was not just forgotten."""
        if self._target is not None:
            reported = reported_error(self._noise.rules, name, qubits)
            return reported == 0 or (reported is not None and len(qubits) == 1)
        is_wanted = self._is_explicit or name in self._input_names
        return len(qubits) == 1 and is_wanted and name not in self._noisy_names
