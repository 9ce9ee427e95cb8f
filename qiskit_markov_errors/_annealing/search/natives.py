"""The gates that a rewritten circuit may use, on which wires, and their errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Operation, Parameter, library

from ..._algebra.actions import Action, standard_gates
from ..._exceptions import InvalidArgumentError
from ..._noise.mismatch import reported_error
from ..._noise.rules import Qubits
from ..._program.gate_noise import GateNoise
from ..cost import DEAD, chance_on_neighbours
from .angles import Angle
from .decompose import Source, clifford_parts, clifford_variants, writable
from .one_qubit import X, Y, Z
from .primitives import Entangler, Local, RotationCircuit

# What noise for every gate is taken to cover, beside the gates of the input.
_EVERYDAY = ("h", "s", "sdg", "x", "y", "z", "sx", "sxdg", "cx", "cz", "rz")
# An unrouted circuit that is wider only gets its own pairs, and some pairs of their neighbours.
_ALL_PAIRS_QUBITS = 12
# The angle at which the error of a rotation gate is looked up.
_SAMPLE_ANGLE = 0.3


class RotationGate(NamedTuple):
    """A gate that rotates: ``make(θ)`` is exp(i·phase_share·θ) times the rotation by θ."""

    axis: int
    make: Callable[[Angle], Gate]
    phase_share: float = 0.0
    t_sign: int = 0
    """±1 if it only turns by ±π/4."""


ROTATION_GATES = {
    "rz": RotationGate(Z, library.RZGate),
    "rx": RotationGate(X, library.RXGate),
    "ry": RotationGate(Y, library.RYGate),
    "p": RotationGate(Z, library.PhaseGate, 0.5),
    "u1": RotationGate(Z, library.U1Gate, 0.5),
    "u": RotationGate(Z, lambda angle: library.UGate(0, 0, angle), 0.5),
    "u3": RotationGate(Z, lambda angle: library.U3Gate(0, 0, angle), 0.5),
    "r": RotationGate(X, lambda angle: library.RGate(angle, 0)),
    "t": RotationGate(Z, lambda _: library.TGate(), 0.5, 1),
    "tdg": RotationGate(Z, lambda _: library.TdgGate(), 0.5, -1),
}


class GateErrors(NamedTuple):
    """The twirl of the error after a gate."""

    probabilities: np.ndarray
    """Of each Pauli, by index."""
    total: float
    is_trusted: bool
    """False for a gate of the input that is dead, or that the noise says nothing about."""


class NativeGate(NamedTuple):
    """A Clifford gate on one or two wires."""

    operation: Operation
    wires: Qubits
    parts: RotationCircuit
    errors: GateErrors

    @property
    def axes(self) -> list[int]:
        """Those of its entangler."""
        return [axis for p in self.parts.primitives if isinstance(p, Entangler) for axis in p[2:]]

    @property
    def after(self) -> list[int]:
        """The one-qubit Clifford that it ends with on each wire."""
        return [part.clifford for part in self.parts.primitives if isinstance(part, Local)]

    @property
    def name_and_edge(self) -> tuple[str, Qubits]:
        """Its key in ``input_counts``."""
        return self.operation.name, tuple(sorted(self.wires))


class NativeGates:
    """The gates that may be written.

    ``singles[wire]`` and ``pairs[low, high]`` list the Cliffords, ``entanglers`` has those of all
    pairs in a row, and ``rotations[wire]`` has names in ``ROTATION_GATES``. A target says what
    exists. Without one, a circuit that ``is_routed`` is taken to fit some device, so it keeps to
    its own gates and directed pairs, and to those that the noise gives for named qubits.
    """

    def __init__(
        self, source: Source, noise: GateNoise, gate_set: Iterable[object] | None, is_routed: bool
    ) -> None:
        self._noise, self._qubits, self._target = noise, source.qubits, noise.rules.target
        self._is_explicit, self._noisy_names = gate_set is not None, noise.rules.names
        self._is_fitted = is_routed and self._target is None
        self._used: dict[Qubits, dict[object, tuple[Operation, Action]]] = {}
        self._used_names: set[tuple[str, Qubits]] = set()
        self.input_counts: Counter[tuple[str, Qubits]] = Counter()
        self._read_input(source)
        self._input_names = {name for name, _ in self._used_names}
        self._named_pairs = self._pairs_of_the_device()
        names, custom = self._offer(gate_set)
        self._offered = {k: v for name in names for k, v in clifford_variants(name).items()}
        self._offered |= writable(custom)
        wires = range(len(self._qubits))
        self.singles = [self._cliffords((wire,)) for wire in wires]
        self.rotations = [dict(self._rotations(wire, names)) for wire in wires]
        self.pairs: dict[Qubits, list[NativeGate]] = {}
        for pair in sorted(self._candidate_pairs(is_routed)):
            if gates := self._cliffords(pair) + self._cliffords(pair[::-1]):
                self.pairs[pair] = [gate for gate in gates if gate.errors.is_trusted] or gates
        self.entanglers = [gate for gates in self.pairs.values() for gate in gates]

    def qubits_of(self, wires: Qubits) -> Qubits:
        """The qubits by which the noise and the target know some wires."""
        return tuple([self._qubits[wire] for wire in wires])

    def can_rotate(self, wire: int) -> bool:
        """Whether a wire can rotate by any angle."""
        return any(not ROTATION_GATES[name].t_sign for name in self.rotations[wire])

    def readout_error(self, wire: int) -> float | None:
        """The mean error of measuring a wire, or ``None`` if the target cannot."""
        if not self._is_supported("measure", (wire,), []):
            return None
        return self._noise.rules.readout_of(self._qubits[wire]).mean

    def _read_input(self, source: Source) -> None:
        for instruction, wires, parts in source.instructions:
            if parts is None:
                continue
            self.input_counts[instruction.name, tuple(sorted(wires))] += 1
            own = self._used.setdefault(wires, {})
            if not instruction.is_standard_gate():
                if not instruction.is_parameterized():
                    own |= writable([instruction.operation])
            elif (instruction.name, wires) not in self._used_names:
                self._used_names.add((instruction.name, wires))
                own |= clifford_variants(instruction.name)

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

    def _offer(self, gate_set: Iterable[object] | None) -> tuple[list[str], list[Operation]]:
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
            elif gate.name in ("t", "tdg") and not writable([gate]):
                names.append(gate.name)
            else:
                custom.append(gate)
        return names, custom

    def _preference(self, name: str) -> tuple[bool, bool, str]:
        """On a tie the first gate is written: the input's own, or else one without an angle."""
        return name not in self._input_names, name in ROTATION_GATES, name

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

    def _cliffords(self, wires: Qubits) -> list[NativeGate]:
        if self._is_fitted and len(wires) == 2 and wires not in self._named_pairs:
            return []
        used, variants, found = self._used.get(wires, {}), self._offered, []
        if not self._is_explicit and self._target is None:
            variants = variants | used
        for key, (gate, action) in variants.items():
            angles = list(getattr(gate, "params", ()))
            fits = gate.num_qubits == len(wires) and self._is_supported(gate.name, wires, angles)
            if fits and (errors := self._errors(gate, wires, key in used)):
                found.append(NativeGate(gate, wires, clifford_parts(action, wires), errors))
        return found

    def _rotations(self, wire: int, names: list[str]) -> Iterator[tuple[str, GateErrors]]:
        for name, rotation in ROTATION_GATES.items():
            # A gate set of Cliffords does not forbid the rotations that the input has.
            is_used = (name, (wire,)) in self._used_names
            if not is_used and name not in names:
                continue
            gate = rotation.make(_SAMPLE_ANGLE)
            any_angles = [Parameter(f"θ{place}") for place in range(len(gate.params))]
            fits = self._is_supported(name, (wire,), any_angles)
            if fits and (errors := self._errors(gate, (wire,), is_used)):
                yield name, errors

    def _is_supported(self, name: str, wires: Qubits, parameters: list[Angle]) -> bool:
        target = self._target
        if target is None:
            return True
        qubits = self.qubits_of(wires)
        if not target.instruction_supported(name, qubits, parameters=parameters):
            return False
        if not parameters or not target.gate_has_angle_bounds(name):
            return True
        if any(isinstance(parameter, Parameter) for parameter in parameters):
            return False
        return target.supported_angle_bound(name, parameters)

    def _errors(self, gate: Operation, wires: Qubits, is_used: bool) -> GateErrors | None:
        """The errors of a gate, or ``None`` if it is neither trusted nor used there already."""
        qubits = self.qubits_of(wires)
        try:
            error = self._noise.of_operation(gate, qubits)
        except InvalidArgumentError:
            if is_used:
                raise
            return None
        table = np.zeros(4 ** len(wires))
        for channel, positions in error.paulis if error else ():
            indices = channel.codes.astype(np.int64) @ 4 ** np.array(positions)
            np.add.at(table, indices, channel.probabilities)
        if elsewhere := chance_on_neighbours(self._noise, gate, qubits):
            # The search has no place for errors on other wires, and takes them for any of its own.
            table[1:] += (1 - table.sum()) * elsewhere / (len(table) - 1)
        total = float(table.sum())
        is_known = error is not None or total > 0 or self._is_perfect(gate.name, qubits)
        is_trusted = total <= DEAD and is_known
        return GateErrors(table, total, is_trusted) if is_trusted or is_used else None

    def _is_perfect(self, name: str, qubits: Qubits) -> bool:
        """Whether a gate without an error is meant to have none, and was not just forgotten."""
        if self._target is not None:
            reported = reported_error(self._noise.rules, name, qubits)
            return reported == 0 or (reported is not None and len(qubits) == 1)
        is_wanted = self._is_explicit or name in self._input_names
        return len(qubits) == 1 and is_wanted and name not in self._noisy_names
