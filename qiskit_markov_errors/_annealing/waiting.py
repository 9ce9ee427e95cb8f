"""How much qubits relax while they wait for each other, once a circuit is scheduled."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from .._noise.rules import Qubits, Rules
from .instructions import flattened

# Qubits wait only from their first gate on, and not while they are in a gate.
_IDLE_SHARE = 0.25


class Waiting:
    """A qubit that waits for a time t errs with a probability of about t/(4·T1) + t/(2·T2).

    It waits from its first instruction to the end of the circuit, whenever it has none. Times
    come from the target; T1 and T2 from the noise, or else from the target too.
    """

    def __init__(self, target: Target | None, rules: Rules, is_alap: bool = True) -> None:
        self._target, self._is_alap = target, is_alap
        self._known_seconds: dict[tuple[str, Qubits], float] = {}
        self.rates: dict[int, float] = {}
        """Each qubit's fault weight for a second of waiting."""
        for qubit, known in enumerate(getattr(target, "qubit_properties", None) or ()):
            if known is not None:
                self.rates[qubit] = _rate(known.t1, known.t2)
        for qubit, coherence in rules.coherence.items():
            self.rates[qubit] = _rate(coherence.t1, coherence.t2)

    def weight(self, circuit: QuantumCircuit) -> float:
        """The fault weight of all the waiting."""
        return math.fsum(self.rates.get(q, 0.0) * time for q, time in self.times(circuit).items())

    def layer_weight(self, qubits: Iterable[int], gates: Iterable[tuple[str, Qubits]]) -> float:
        """The search's estimate of what one more layer of such gates costs on these qubits."""
        seconds = [time for gate in gates if (time := self._seconds(*gate))]
        rate = sum(self.rates.get(qubit, 0.0) for qubit in qubits)
        return _IDLE_SHARE * rate * statistics.median(seconds or [0.0])

    def times(self, circuit: QuantumCircuit) -> dict[int, float]:
        """How long each qubit waits, in seconds. It is empty if waiting does no known harm."""
        if self._target is None or not any(self.rates.values()):
            return {}
        order = list(flattened(circuit))
        if self._is_alap:
            # As late as possible is as soon as possible, backward in time.
            order.reverse()
        clock: dict[object, float] = defaultdict(float)
        busy: dict[int, float] = defaultdict(float)
        first_start: dict[int, float] = {}
        last_stop: dict[int, float] = {}
        for name, qubits, instruction in order:
            wires = qubits + instruction.clbits
            start = max([clock[wire] for wire in wires], default=0.0)
            seconds = self._delay(instruction) if name == "delay" else self._seconds(name, qubits)
            for wire in wires:
                clock[wire] = start + seconds
            if name in ("delay", "barrier"):
                continue
            for qubit in qubits:
                busy[qubit] += seconds
                first_start.setdefault(qubit, start)
                last_stop[qubit] = start + seconds
        length = max(clock.values(), default=0.0)
        waits = {}
        for qubit, seconds in busy.items():
            span = last_stop[qubit] if self._is_alap else length - first_start[qubit]
            waits[qubit] = max(span - seconds, 0.0)
        return waits

    def _seconds(self, name: str, qubits: Qubits) -> float:
        if (name, qubits) not in self._known_seconds:
            entries = self._target[name] if self._target and name in self._target else {}
            properties = entries.get(qubits, entries.get(None))
            self._known_seconds[name, qubits] = getattr(properties, "duration", None) or 0.0
        return self._known_seconds[name, qubits]

    def _delay(self, instruction: CircuitInstruction) -> float:
        delay = instruction.operation
        if not isinstance(delay.duration, int | float):
            return 0.0
        if delay.unit == "dt":
            return delay.duration * (getattr(self._target, "dt", None) or 0.0)
        return apply_prefix(delay.duration, delay.unit)


def _rate(t1: float | None, t2: float | None) -> float:
    t1 = t1 if t1 and t1 > 0 else math.inf
    t2 = min(t2, 2 * t1) if t2 and t2 > 0 else 2 * t1
    return 1 / (4 * t1) + 1 / (2 * t2)
