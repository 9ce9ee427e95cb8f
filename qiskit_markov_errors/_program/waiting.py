"""Putting the noise of waiting qubits among the operations of a circuit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from qiskit.circuit import QuantumCircuit

from .._noise.rules import SCHEDULES, Rules
from .formulas import FALSE, TRUE, Logic
from .gate_noise import GateNoise
from .program import Op
from .recorder import Recorder
from .stretches import resolve_stretches
from .timeline import SHORTEST_WAIT, TICKS_PER_SECOND, Wait, schedule, waits

# When an operation acts: a tick, and among those at that tick, the end of a wait, the start of an
# instruction, and then ZZ.
_Moment = tuple[int, int]
_AFTER_WAIT, _INSTRUCTION, _ZZ = range(3)


def needs_timeline(circuit: QuantumCircuit, rules: Rules, checks: bool) -> bool:
    """Whether times may matter. With ``checks`` they also tell how much waiting is left out."""
    if not rules.waiting_kinds:
        return False
    if rules.waiting in SCHEDULES or rules.zz or circuit.num_stretches:
        return True
    return circuit.has_control_flow_op() or (
        checks and rules.waiting is None and bool(rules.lengths)
    )


class CircuitWaits:
    """The waits of a circuit that has been read."""

    def __init__(
        self,
        recorder: Recorder,
        ops: dict[int, Op],
        noise: GateNoise,
        awake: set[int],
        last_step: int,
    ) -> None:
        """``ops`` are by their place in the emitter. ``awake`` qubits may not start in 0."""
        self._recorder, self._ops, self._noise, self._rules = recorder, ops, noise, noise.rules
        self._slots = list(recorder.whole.every_slot())
        self._awake, self._last_step, self._length = awake, last_step, 0
        self._is_scheduled = self._rules.waiting in SCHEDULES
        has_own_waits = any(slot.is_timed or slot.stretches for slot in self._slots)
        self.matters = self._is_scheduled or bool(self._rules.zz) or has_own_waits
        """Whether there is noise to add, beyond that of delays with a fixed length."""
        if recorder.problem and self.matters:
            raise recorder.problem
        resolve_stretches(recorder.whole)
        self._given = {slot: slot.length for slot in self._slots if slot.is_timed}

    def _waits(self, is_late: bool) -> list[Wait]:
        """The waits of qubits that may be excited. In the ground state, waiting does nothing."""
        whole, contents = self._recorder.whole, self._recorder.contents
        length = self._length = schedule(whole, is_late)
        awake = dict.fromkeys(self._awake, 0)
        for slot in self._slots:
            for qubit, is_excited in contents[slot].restarted.items():
                if is_excited or qubit in awake:
                    awake[qubit] = slot.stop
        for slot in self._slots:
            for op in filter(None, map(self._ops.get, contents[slot].places)):
                for qubit in op.qubits:
                    awake[qubit] = min(awake.get(qubit, slot.start), slot.start)
        return [
            wait if wait.start >= awake[wait.qubit] else wait._replace(start=awake[wait.qubit])
            for wait in waits(whole, 0, length)
            if wait.stop > awake.get(wait.qubit, length) and wait.condition != FALSE
        ]

    def weight_left_out(self) -> float:
        """The fault weight of the waits that are not written, if the circuit is scheduled late."""
        seconds: dict[int, float] = defaultdict(float)
        for wait in () if self._recorder.problem else self._waits(is_late=True):
            if not wait.is_written:
                seconds[wait.qubit] += (wait.stop - wait.start) / TICKS_PER_SECOND
        rules, weight = self._rules, 0.0
        for qubit, time in seconds.items():
            if qubit in rules.coherence:
                weight += time * rules.coherence[qubit].fault_rate
            weight += (math.pi * rules.detuning.get(qubit, 0.0) * time) ** 2
        for (a, b), hertz in rules.zz.items():
            weight += (math.pi * hertz * min(seconds.get(a, 0.0), seconds.get(b, 0.0))) ** 2
        return weight

    @property
    def overfull_boxes(self) -> list[int]:
        """The indices of the boxes whose contents have turned out longer than they may be."""
        late = [
            slot for slot, length in self._given.items() if slot.length > length + SHORTEST_WAIT
        ]
        return [self._recorder.contents[slot].index for slot in late]

    def ops(self, logic: Logic) -> list[Op]:
        """All operations, in an order in which they can happen and with ascending steps."""
        found = self._waits(self._rules.waiting == "alap")
        found = [wait for wait in found if wait.is_written or self._is_scheduled]
        timed: list[tuple[_Moment, Op]] = []
        for slot in self._slots:
            is_wait = slot.is_delay and slot.length > 0
            moment = (slot.stop, _AFTER_WAIT) if is_wait else (slot.start, _INSTRUCTION)
            own = map(self._ops.get, self._recorder.contents[slot].places)
            timed += [(moment, op) for op in own if op]
        timed += self._on_single_qubits(found)
        timed += self._on_pairs(found, logic)
        timed.sort(key=lambda pair: pair[0])
        return _by_step([op for _, op in timed], logic)

    def _on_single_qubits(self, found: list[Wait]) -> Iterator[tuple[_Moment, Op]]:
        for wait in found:
            index, name = None, "waiting"
            if wait.is_delay and wait.slot is not None:
                if not wait.slot.stretches:
                    # The emitter has given it its error.
                    continue
                index, name = self._recorder.contents[wait.slot].index, "delay"
            seconds = (wait.stop - wait.start) / TICKS_PER_SECOND
            if error := self._noise.waiting.of_qubit(wait.qubit, seconds):
                op = Op(
                    None, (wait.qubit,), error, self._step_of(wait), index, name, wait.condition
                )
                yield (wait.stop, _AFTER_WAIT), op

    def _on_pairs(self, found: list[Wait], logic: Logic) -> Iterator[tuple[_Moment, Op]]:
        by_qubit: dict[int, list[Wait]] = defaultdict(list)
        for wait in sorted(found, key=lambda wait: wait.start) if self._rules.zz else ():
            by_qubit[wait.qubit].append(wait)
        for pair in self._rules.zz:
            for a, b in overlapping(by_qubit[pair[0]], by_qubit[pair[1]]):
                start, stop = max(a.start, b.start), min(a.stop, b.stop)
                condition = logic.both(a.condition, b.condition)
                if stop - start >= SHORTEST_WAIT and condition != FALSE:
                    error = self._noise.waiting.of_pair(pair, (stop - start) / TICKS_PER_SECOND)
                    step = min(self._step_of(a), self._step_of(b))
                    yield (start, _ZZ), Op(None, pair, error, step, None, "zz", condition)

    def _step_of(self, wait: Wait) -> int:
        """A wait belongs to the step that ends it. ``_by_step`` settles one that ends a block."""
        if wait.slot is not None:
            return self._recorder.contents[wait.slot].step
        return self._last_step if wait.stop == self._length and wait.condition == TRUE else 0


def overlapping(first: list[Wait], second: list[Wait]) -> Iterator[tuple[Wait, Wait]]:
    """The pairs that may overlap, of two lists that are sorted by their starts."""
    done = 0
    for wait in first:
        while done < len(second) and second[done].stop <= wait.start:
            done += 1
        for place in range(done, len(second)):
            if second[place].start >= wait.stop:
                break
            yield wait, second[place]


def _by_step(ops: list[Op], logic: Logic) -> list[Op]:
    """Operations in the order of the clock, put in the order of the user's steps.

    ZZ can make a gate depend on one that is written later. It then counts in that gate's step.
    """
    of_qubits: dict[int, int] = defaultdict(int)
    of_atoms: dict[int, int] = defaultdict(int)
    seen: set[int] = set()
    found = []
    for op in ops:
        step = max(op.time, *(of_qubits[qubit] for qubit in op.qubits))
        if op.condition != TRUE:
            for atom in sorted(logic.newly_underlying([op.condition], seen)):
                if atom in logic.factors:
                    of_atoms[atom] = max(of_atoms[a] for each in logic.factors[atom] for a in each)
            step = max(step, *(of_atoms[atom] for atom in op.condition))
        for qubit in op.qubits:
            of_qubits[qubit] = step
        if op.measurement:
            of_atoms[op.measurement.atom] = step
        found.append(op if step == op.time else op._replace(time=step))
    return sorted(found, key=lambda op: op.time)
