"""What a calibration says about a device, and the ``Target`` that follows from it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from qiskit.circuit import Delay, IfElseOp, Instruction, Parameter, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes.utils.wrap_angles import WRAP_ANGLE_REGISTRY

from ...._arguments import real_number
from ...._exceptions import InvalidArgumentError, brief
from ...._files.qasm import MAX_BITS
from ...._files.values import suggestion
from ...bridges.devices import MeasureProperties
from ...rules import Qubits, Readout

# Devices do these in software.
_VIRTUAL_GATES = ("rz", "p", "u1")
# A qubit needs one of these to be of any use.
_PULSE_GATES = ("sx", "u2", "u3", "u", "r")
_MOST_LISTED = 6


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
    listed: dict[str, set[Qubits]] = field(default_factory=lambda: defaultdict(set))
    """Where the file lists an instruction, perhaps without any number."""
    zz: dict[tuple[int, int], float] = field(default_factory=dict)
    """The crosstalk of each pair in hertz."""
    fractional_gates: tuple[str, ...] = ("rx", "rzz")
    """The gates that the device runs only on request."""
    broken: set[int] = field(default_factory=set)
    """The qubits that are marked as not operational."""
    unused: set[str] = field(default_factory=set)
    """The names of errors that are reported, but that no rule stands for."""

    def report(self, name: str, qubits: Qubits, error: float | None, length: float | None) -> None:
        """Record those of an instruction's two numbers that are known."""
        for table, value in ((self.errors, error), (self.lengths, length)):
            if value is not None:
                table[name][qubits] = value


class CalibratedTarget(Target):
    """A ``Target`` that also holds a calibration's crosstalk, for which Qiskit has no place."""

    zz: dict[tuple[int, int], float]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "zz": self.zz}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.zz = state["zz"]


def target_of(
    calibration: Calibration,
    durations: Mapping[str, float],
    dt: float | None,
    fractional_gates: bool,
) -> tuple[Target, list[str]]:
    """The target, and a sentence for each thing that the calibration lacks."""
    return _Builder(calibration, durations, fractional_gates).build(dt)


class _Builder:
    def __init__(
        self, calibration: Calibration, durations: Mapping[str, float], fractional_gates: bool
    ) -> None:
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
            self._gates = [name for name in self._gates if name not in calibration.fractional_gates]
        self._durations = {}
        for name, seconds in durations.items():
            if name not in self._standard and name not in self._variants:
                choices = [*self._gates, *self._variants, "measure", "reset"]
                raise InvalidArgumentError(
                    f"durations names {brief(name)}, which the device lacks. "
                    f"{suggestion(str(name), choices)}"
                )
            self._durations[name] = real_number(seconds, f"durations[{name!r}], in seconds,", 0, 1)

    def build(self, dt: float | None) -> tuple[Target, list[str]]:
        known = self._known
        self._note_qubits(known.broken, "Not operational, and left out: {}.")
        if 0 in known.broken:
            self._notes.append("At levels 0 and 1, transpile may therefore need initial_layout.")
        target = CalibratedTarget(
            num_qubits=known.num_qubits, dt=dt, qubit_properties=self._coherence()
        )
        target.zz = known.zz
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
        untimed = [
            name
            for name in target.operation_names
            if any(entry and entry.duration is None for entry in target[name].values())
        ]
        self._note(
            untimed,
            "Lengths are missing for {}: a circuit with these cannot be scheduled, and no qubit "
            "relaxes during them. Give them in seconds with load_target(path, durations=...).",
        )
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
        known = self._known
        places = sorted({*known.errors[name], *known.lengths[name], *known.listed[name]})
        for on in places:
            if len(set(on)) != width or len(on) != width or max(on) >= self._known.num_qubits:
                raise InvalidArgumentError(
                    f"{name} is reported on the qubits {brief(list(on))}, but it acts on {width} "
                    f"of the {self._known.num_qubits} that are listed. Is the file cut short?"
                )
        return [on for on in places if self._known.broken.isdisjoint(on)]

    def _properties(self, name: str, qubits: Qubits) -> InstructionProperties:
        error = self._known.errors[name].get(qubits)
        if error is None and name.startswith("measure_reset_"):
            # IBM reports only its length. It measures with the pulse of the same number.
            error = self._known.errors[name.replace("_reset", "")].get(qubits)
        return InstructionProperties(self._length(name, qubits), error)

    def _length(self, name: str, qubits: Qubits) -> float | None:
        return self._known.lengths[name].get(qubits, self._durations.get(name))

    def _add_gates(self, target: Target) -> None:
        errors = self._known.errors
        pulse = "r" if "r" in self._gates else "sx"
        pulsed = {on[0] for name in _PULSE_GATES for on in errors.get(name, ())}
        if not pulsed:
            raise InvalidArgumentError("it reports no error for sx, the one-qubit gate.")
        # A router would take such a qubit for as good as any, and then find no gates for it.
        stranded = set(self._working) - pulsed
        self._note_qubits(
            stranded, f"The error of {pulse} is missing on {{}}, whose pairs are left out."
        )
        uncalibrated = []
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

    def _measurements(self) -> dict[Qubits, MeasureProperties]:
        known, entries = self._known, {}
        ups, downs = known.qubits["zero_as_one"], known.qubits["one_as_zero"]
        for qubit in self._working:
            error, readout = known.errors["measure"].get((qubit,)), None
            if qubit in ups or qubit in downs:
                # The reported error is the mean of the two, so it tells the one that is missing.
                known_half = ups.get(qubit, downs.get(qubit, 0.0))
                other = min(max(2 * (error or 0.0) - known_half, 0.0), 1.0)
                readout = Readout(ups.get(qubit, other), downs.get(qubit, other))
                error = readout.mean if error is None else error
            entries[qubit] = MeasureProperties(self._length("measure", (qubit,)), error, readout)
        self._note_qubits(
            (ups.keys() ^ downs.keys()) - known.broken,
            "One of the two readout errors is missing on {}. It follows from their mean if that "
            "is given, and else counts as 0.",
        )
        perfect = {qubit for qubit, entry in entries.items() if entry.error is None}
        self._note_qubits(perfect, "The readout error is missing, and counts as 0, on {}.")
        even = {qubit for qubit, entry in entries.items() if entry.readout is None} - perfect
        self._note_qubits(even, "One readout error stands for both 0 and 1 on {}.")
        return {(qubit,): entry for qubit, entry in entries.items()}


def _teach_qiskit_to_fold_rzz() -> None:
    """IBM's rzz takes angles from 0 to π/2. Qiskit leaves it to the vendor to meet such bounds."""
    try:
        WRAP_ANGLE_REGISTRY.substitute_angle_bounds("rzz", [-1.0], [0, 1])
    except KeyError:
        # Otherwise qiskit-ibm-runtime has done so already, and its way stays.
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
