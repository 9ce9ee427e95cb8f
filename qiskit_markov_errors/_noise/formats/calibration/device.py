"""What a calibration says about a device, and the ``Target`` that follows from it."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from qiskit.circuit import Delay, IfElseOp, Instruction, Parameter, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes.utils.wrap_angles import WRAP_ANGLE_REGISTRY

from ...._exceptions import InvalidArgumentError, brief
from ...._files.qasm import MAX_BITS
from ...._files.text import UNREADABLE
from ...bridges.devices import MeasureProperties
from ...rules import Qubits, Readout

# The powers of ten of the units, by what they measure.
_EXPONENTS = {
    "time": {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12},
    "frequency": {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9},
    "probability": {"": 0, "%": -2},
}
# Devices do these in software.
_VIRTUAL_GATES = ("rz", "p", "u1")
_FRACTIONAL_GATES = ("rx", "rzz")
# A qubit needs one of these to be of any use.
_PULSE_GATES = ("sx", "u2", "u3", "u")
_MOST_LISTED = 6


def unit_exponent(unit: str, quantity: str, title: str) -> int:
    """The power of ten of a unit of ``"time"``, ``"frequency"`` or ``"probability"``."""
    plain = unit.strip().lower().replace("sec", "s")
    # µ is the only prefix that a change of encoding can mangle.
    if plain.endswith("s") and any(mark in plain for mark in ("µ", "μ", "î¼", "?", UNREADABLE)):
        plain = "us"
    if plain not in _EXPONENTS[quantity]:
        problem = f"has the unit {brief(unit)}" if plain else "has no unit"
        choices = ", ".join(name or "none" for name in _EXPONENTS[quantity])
        raise InvalidArgumentError(f"{brief(title)} {problem}. Give one of: {choices}.")
    return _EXPONENTS[quantity][plain]


def scaled(number: Decimal, exponent: int, quantity: str, title: str) -> float:
    """A reported number in seconds, in hertz or as a probability."""
    value = float(number.scaleb(exponent))
    if quantity == "probability" and not 0 <= value <= 1:
        raise InvalidArgumentError(f"{brief(title)} is {value:g}, but must lie between 0 and 1.")
    if not 0 <= value < math.inf:
        raise InvalidArgumentError(f"{brief(title)} must be finite and not negative.")
    return value


@dataclass
class Calibration:
    """The reported numbers. One that is missing has no entry."""

    num_qubits: int = 0
    qubits: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    """By ``t1``, ``t2``, ``frequency``, ``zero_as_one`` or ``one_as_zero``, and by qubit."""
    errors: dict[str, dict[Qubits, float]] = field(default_factory=lambda: defaultdict(dict))
    """By instruction, and by its qubits."""
    lengths: dict[str, dict[Qubits, float]] = field(default_factory=lambda: defaultdict(dict))
    """The same for durations."""
    broken: set[int] = field(default_factory=set)
    """The qubits that are marked as not operational."""
    unused: set[str] = field(default_factory=set)
    """The names of errors that are reported, but that no rule stands for."""


def target_of(
    calibration: Calibration, dt: float | None, fractional_gates: bool
) -> tuple[Target, list[str]]:
    """The target, and a sentence for each thing that the calibration lacks."""
    return _Builder(calibration, fractional_gates).build(dt)


class _Builder:
    def __init__(self, calibration: Calibration, fractional_gates: bool) -> None:
        if calibration.num_qubits > MAX_BITS:
            raise InvalidArgumentError(f"the device is over the limit of {MAX_BITS:,} qubits.")
        self._known, self._notes = calibration, list[str]()
        self._working = sorted(set(range(calibration.num_qubits)) - calibration.broken)
        self._standard = get_standard_gate_name_mapping()
        names = sorted({*calibration.errors, *calibration.lengths} - {"measure", "reset", "delay"})
        self._variants = [name for name in names if name.startswith(("measure_", "reset_"))]
        self._gates = [name for name in names if name in self._standard]
        self._unused = calibration.unused | (set(names) - {*self._gates, *self._variants})
        if not fractional_gates:
            self._gates = [name for name in self._gates if name not in _FRACTIONAL_GATES]

    def build(self, dt: float | None) -> tuple[Target, list[str]]:
        known = self._known
        self._note_qubits(known.broken, "Not operational, and left out: {}.")
        target = Target(num_qubits=known.num_qubits, dt=dt, qubit_properties=self._coherence())
        self._add_gates(target)
        target.add_instruction(self._standard["measure"], self._measurements())
        resets = {(q,): self._properties("reset", (q,)) for q in self._working}
        target.add_instruction(self._standard["reset"], resets)
        target.add_instruction(Delay(Parameter("t")), {(q,): None for q in self._working})
        target.add_instruction(IfElseOp, name="if_else")
        for name in self._variants:
            entries = {on: self._properties(name, on) for on in self._places(name, 1)}
            if entries:
                operation = Instruction(name, 1, int(name.startswith("measure")), [])
                target.add_instruction(operation, entries)
        self._note(map(brief, self._unused), "Not used: {}.")
        return target, self._notes

    def _note(self, items: Iterable[object], sentence: str) -> None:
        listed = [str(item) for item in sorted(items)]  # type: ignore[type-var]
        if len(listed) > _MOST_LISTED:
            listed[_MOST_LISTED:] = [f"and {len(listed) - _MOST_LISTED} more"]
        if listed:
            self._notes.append(sentence.format(", ".join(listed)))

    def _note_qubits(self, qubits: Collection[int], sentence: str) -> None:
        self._note(qubits, sentence.format("qubit {}" if len(qubits) == 1 else "qubits {}"))

    def _coherence(self) -> list[QubitProperties]:
        t1, t2 = (
            {qubit: time for qubit, time in self._known.qubits[key].items() if time > 0}
            for key in ("t1", "t2")
        )
        working = set(self._working)
        self._note_qubits(working - t1.keys(), "T1 is missing, so there is no decay, on {}.")
        self._note_qubits(working - t2.keys(), "T2 is missing, so only decay dephases, on {}.")
        too_long = [q for q in working & t1.keys() & t2.keys() if t2[q] > 2 * t1[q]]
        self._note_qubits(too_long, "T2 is over its limit of 2·T1 on {}; the noise uses 2·T1.")
        frequency = self._known.qubits["frequency"]
        return [
            QubitProperties(t1.get(qubit), t2.get(qubit), frequency.get(qubit))
            for qubit in range(self._known.num_qubits)
        ]

    def _places(self, name: str, width: int) -> list[Qubits]:
        """Where an instruction is reported, on qubits that work."""
        places = sorted({*self._known.errors[name], *self._known.lengths[name]})
        for on in places:
            if len(set(on)) != width or len(on) != width or max(on) >= self._known.num_qubits:
                raise InvalidArgumentError(
                    f"{name} is reported on the qubits {brief(list(on))}, but it acts on {width} "
                    f"of the {self._known.num_qubits} that are listed. Is the file cut short?"
                )
        return [on for on in places if self._known.broken.isdisjoint(on)]

    def _properties(self, name: str, qubits: Qubits) -> InstructionProperties:
        known = self._known
        return InstructionProperties(
            known.lengths[name].get(qubits), known.errors[name].get(qubits)
        )

    def _add_gates(self, target: Target) -> None:
        errors = self._known.errors
        pulsed = {on[0] for name in _PULSE_GATES for on in errors.get(name, ())}
        if not pulsed:
            raise InvalidArgumentError("it reports no error for sx, the one-qubit gate.")
        # A router would take such a qubit for as good as any, and then find no gates for it.
        stranded = set(self._working) - pulsed
        self._note_qubits(stranded, "The error of sx is missing on {}, whose pairs are left out.")
        uncalibrated, untimed = [], set()
        for name in self._gates:
            operation, entries = self._standard[name], {}
            places = self._places(name, operation.num_qubits)
            if name in _VIRTUAL_GATES:
                continue
            if operation.num_qubits == 1:
                places = [(qubit,) for qubit in self._working]
            for on in places:
                if len(on) > 1 and not stranded.isdisjoint(on):
                    continue
                if on in errors[name]:
                    entries[on] = self._properties(name, on)
                elif stranded.isdisjoint(on):
                    uncalibrated.append(f"{name}{list(on)}")
            if any(properties.duration is None for properties in entries.values()):
                untimed.add(name)
            if entries and name == "rzz":
                _teach_qiskit_to_fold_rzz()
                target.add_instruction(operation, entries, angle_bounds=[(0, math.pi / 2)])
            elif entries:
                target.add_instruction(operation, entries)
        for name in [name for name in self._gates if name in _VIRTUAL_GATES] or ["rz"]:
            virtual = {
                (q,): InstructionProperties(0.0, errors[name].get((q,), 0.0)) for q in self._working
            }
            target.add_instruction(self._standard[name], virtual)
        if len(self._working) > 1 and not target.build_coupling_map():
            self._notes.append("No gate on two qubits is reported.")
        self._note(uncalibrated, "Left out, since the error is missing: {}.")
        self._note(
            untimed,
            "Lengths are missing for {}: these gates get their reported error without relaxation, "
            "and cannot be scheduled.",
        )

    def _measurements(self) -> dict[Qubits, MeasureProperties]:
        known, entries = self._known, {}
        ups, downs = known.qubits["zero_as_one"], known.qubits["one_as_zero"]
        for qubit in self._working:
            error, readout = known.errors["measure"].get((qubit,)), None
            if qubit in ups and qubit in downs:
                readout = Readout(ups[qubit], downs[qubit])
                error = readout.mean if error is None else error
            length = known.lengths["measure"].get((qubit,))
            entries[qubit] = MeasureProperties(length, error, readout)
        perfect = {qubit for qubit, entry in entries.items() if entry.error is None}
        self._note_qubits(perfect, "The readout error is missing, and counts as 0, on {}.")
        even = {qubit for qubit, entry in entries.items() if entry.readout is None} - perfect
        self._note_qubits(even, "One readout error stands for both 0 and 1 on {}.")
        return {(qubit,): entry for qubit, entry in entries.items()}


def _teach_qiskit_to_fold_rzz() -> None:
    """IBM's rzz takes angles from 0 to π/2. Qiskit leaves it to the vendor to meet such bounds."""
    if "qiskit_ibm_runtime" not in sys.modules:
        WRAP_ANGLE_REGISTRY.add_wrapper("rzz", folded_rzz)


def folded_rzz(angles: list[float], _qubits: list[int]) -> DAGCircuit:
    """A circuit that equals ``rzz``, and whose own ``rzz`` has an angle from 0 to π/2."""
    half_turns = round(angles[0] / math.pi)
    rest = angles[0] - half_turns * math.pi
    circuit = QuantumCircuit(2, global_phase=half_turns * math.pi / 2)
    if half_turns:
        circuit.rz(half_turns * math.pi, [0, 1])
    if rest < 0:
        circuit.x(0)
    circuit.rzz(min(abs(rest), math.pi / 2), 0, 1)
    if rest < 0:
        circuit.x(0)
    return circuit_to_dag(circuit)
