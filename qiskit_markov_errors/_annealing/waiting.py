"""The fault weight of the time that qubits wait for each other, once a circuit is scheduled."""

from __future__ import annotations

import math
import statistics
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from .._noise.bridges.devices import rules_from_target
from .._noise.rules import Qubits, Rules
from .._program.lengths import length_of
from .._program.timeline import TICKS_PER_SECOND, Slot, Timeline, Wait, schedule, ticks, waits
from .._program.waiting import overlapping

# Qubits wait only from their first gate on, and not while they are in a gate.
_IDLE_SHARE = 0.25
# A phase does harm with the square of the time. Estimates take a wait for this many gates long.
_GATES_IN_A_WAIT = 3
# A phase that a qubit has gained passes the first as it is, and the second with the other sign.
_DIAGONAL = frozenset({"rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "id", "cz", "cp", "rzz"})
_FLIPS = frozenset({"x", "y"})


def with_waiting(rules: Rules, target: Target | None, method: str | None = None) -> Rules:
    """The noise with all waiting counted, and with what it leaves open taken from the target.

    The schedule is ``method``, or else the noise's own, or else as late as possible.
    """
    is_soon = (method or rules.waiting) in ("asap", "as_soon_as_possible")
    counted = rules.copy(waiting="asap" if is_soon else "alap")
    if target is not None:
        device = rules_from_target(target, relaxation=True)
        counted.lengths, counted.dt = device.lengths | rules.lengths, rules.dt or device.dt
        # A device's noise has this hint if it lacks T1 and T2, unless they were taken out.
        if rules.target is None or rules.delay_hint is not None:
            counted.coherence = device.coherence | rules.coherence
    return counted


def without_waiting(rules: Rules) -> Rules:
    """The noise of the gates and readouts alone."""
    return rules.copy(coherence={}, detuning={}, zz={}, waiting="delays", delay_hint=None)


class Waiting:
    """Weighs the waits of the timeline, written as delays or not, under noise ``with_waiting``.

    A qubit waits from its first instruction on. Each block of control flow counts once.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._ticks: dict[tuple[str, Qubits], int] = {}
        pairs = [time for (_, on), time in rules.lengths.items() if on and len(on) == 2]
        usual = _GATES_IN_A_WAIT * statistics.median(pairs or [0.0])
        self.rates = {qubit: known.fault_rate for qubit, known in rules.coherence.items()}
        """An estimate of each qubit's fault weight for a second of waiting."""
        shares = [(qubit, hertz, 1.0) for qubit, hertz in rules.detuning.items()]
        shares += [(qubit, hertz, 3 / 8) for pair, hertz in rules.zz.items() for qubit in pair]
        for qubit, hertz, share in shares:
            self.rates[qubit] = self.rates.get(qubit, 0.0) + share * (math.pi * hertz) ** 2 * usual

    def layer_weight(self, qubits: Iterable[int], gates: Iterable[tuple[str, Qubits]]) -> float:
        """The search's estimate of what one more layer of such gates costs on these qubits."""
        seconds = [time for gate in gates if (time := self.rules.length_of(*gate))]
        rate = sum(self.rates.get(qubit, 0.0) for qubit in qubits)
        return _IDLE_SHARE * rate * statistics.median(seconds or [0.0])

    def weight(self, circuit: QuantumCircuit) -> float:
        """The fault weight of all the waiting."""
        if not self.rules.waiting_kinds:
            return 0.0
        names: dict[Slot, str] = {}
        whole = self._timeline(circuit, range(circuit.num_qubits), names)
        length = schedule(whole, self.rules.waiting == "alap")
        awake: dict[int, int] = {}
        for slot in reversed(names):
            awake |= dict.fromkeys(slot.qubits, slot.start)
        found: dict[int, list[Wait]] = defaultdict(list)
        for wait in waits(whole, 0, length):
            if wait.start >= awake.get(wait.qubit, length):
                found[wait.qubit].append(wait)
        relaxation = math.fsum(
            known.fault_rate * sum(wait.stop - wait.start for wait in found[qubit])
            for qubit, known in self.rules.coherence.items()
        )
        return relaxation / TICKS_PER_SECOND + self._phase_weight(found, names)

    def _timeline(
        self, circuit: QuantumCircuit, indices: Sequence[int], names: dict[Slot, str]
    ) -> Timeline:
        """The slots of a block. Those of gates, measurements and resets also go into ``names``."""
        index_of, block = dict(zip(circuit.qubits, indices)), Timeline(tuple(indices))
        begun: set[Qubits] = set()
        for instruction in circuit.data:
            name, qubits = instruction.name, tuple([index_of[q] for q in instruction.qubits])
            slot = Slot(qubits, 0, instruction.clbits, is_delay=name == "delay")
            # Half of all gates are these, and most take no time and so change nothing.
            if name == "rz":
                if qubits in begun and not self._ticks[name, qubits]:
                    continue
                begun.add(qubits)
            block.slots.append(slot)
            if instruction.is_control_flow():
                # Qiskit 2.3 takes ``break_loop`` for control flow too.
                inner = getattr(instruction.operation, "blocks", ())
                slot.blocks = [self._timeline(each, qubits, names) for each in inner]
            if name in ("delay", "box") and instruction.operation.duration is not None:
                terms, dt = length_of(instruction.operation).terms, self.rules.dt
                slot.length = ticks(terms.get("s", 0.0) + terms.get("dt", 0.0) * (dt or 0.0), dt)
            elif name != "barrier" and not slot.blocks:
                if (name, qubits) not in self._ticks:
                    seconds = self.rules.length_of(name, qubits) or 0.0
                    self._ticks[name, qubits] = ticks(seconds, self.rules.dt)
                slot.length, names[slot] = self._ticks[name, qubits], name
        return block

    def _phase_weight(self, found: dict[int, list[Wait]], names: dict[Slot, str]) -> float:
        """The twirl of detuning and ZZ. Phases add until a gate mixes 0 and 1, so echoes work."""
        if not (self.rules.detuning or self.rules.zz):
            return 0.0
        # For each qubit, from some ticks on: how many gates have mixed it, and the sign of its Z.
        history: dict[int, list[tuple[int, int, int]]] = defaultdict(lambda: [(0, 0, 1)])
        for slot, name in names.items():
            for qubit in () if name in _DIAGONAL else slot.qubits:
                _, mixed, sign = history[qubit][-1]
                is_flip = name in _FLIPS
                history[qubit].append(
                    (slot.stop, mixed + (not is_flip), -sign if is_flip else sign)
                )
        half_angles: dict[tuple[int, ...], float] = defaultdict(float)

        def turn(qubits: Qubits, start: int, stop: int, hertz: float) -> None:
            """Add the rotation exp(iπ·hertz·t·Z…Z)."""
            key, angle = qubits, math.pi * hertz * (stop - start) / TICKS_PER_SECOND
            for own in (history[qubit] for qubit in qubits):
                _, mixed, sign = own[bisect_right(own, (start + 1,)) - 1]
                key, angle = (*key, mixed), sign * angle
            half_angles[key] += angle

        for qubit, hertz in self.rules.detuning.items():
            for wait in found[qubit]:
                turn((qubit,), wait.start, wait.stop, hertz)
        for pair, hertz in self.rules.zz.items():
            for a, b in overlapping(*(sorted(found[q], key=lambda w: w.start) for q in pair)):
                # The projector on |11⟩ is (1 − Z − Z′ + ZZ′)/4.
                for qubits, share in ((pair[:1], 0.5), (pair[1:], 0.5), (pair, -0.5)):
                    start = max(a.start, b.start)
                    turn(qubits, start, max(min(a.stop, b.stop), start), share * hertz)
        return math.fsum(math.sin(angle) ** 2 for angle in half_angles.values())
