"""How much qubits relax while they wait for each other, once a circuit is scheduled."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from .._noise.rules import Qubits, Rules
from .placed import Placed


class Waiting:
    """A qubit that waits for a time t errs with a probability of about t/(4·T1) + t/(2·T2).

    It waits from its first instruction to the end of the circuit, whenever it has none. Times
    come from the target; T1 and T2 from the noise, or else from the target too.
    """

    def __init__(
        self, target: Target | None, rules: Rules, as_late_as_possible: bool = True
    ) -> None:
        self._target = target
        self._is_late = as_late_as_possible
        self.rates: dict[int, float] = {}
        """Each qubit's fault weight for a second of waiting."""
        for qubit, known in enumerate(getattr(target, "qubit_properties", None) or ()):
            if known is not None:
                self.rates[qubit] = _rate(known.t1, known.t2)
        for qubit, coherence in rules.coherence.items():
            self.rates[qubit] = _rate(coherence.t1, coherence.t2)
        self._seconds = cache(self._reported_seconds)

    def weight(self, instructions: Iterable[Placed]) -> float:
        """The fault weight of all the waiting."""
        return self.weight_of(self.times(instructions))

    def weight_of(self, times: dict[int, float]) -> float:
        """The fault weight of waiting for some seconds on each qubit."""
        return math.fsum(self.rates.get(qubit, 0.0) * seconds for qubit, seconds in times.items())

    def times(self, instructions: Iterable[Placed]) -> dict[int, float]:
        """How long each qubit waits, in seconds. It is empty if waiting does no known harm."""
        if self._target is None or not any(self.rates.values()):
            return {}
        # As late as possible is as soon as possible, backwards in time.
        order = reversed(list(instructions)) if self._is_late else instructions
        clock: dict[object, float] = defaultdict(float)
        busy: dict[int, float] = defaultdict(float)
        first_start: dict[int, float] = {}
        last_stop: dict[int, float] = {}
        for name, qubits, clbits, instruction in order:
            start = max([clock[wire] for wire in qubits + clbits], default=0.0)
            seconds = self._delay(instruction) if name == "delay" else self._seconds(name, qubits)
            for wire in qubits + clbits:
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
            span = last_stop[qubit] if self._is_late else length - first_start[qubit]
            waits[qubit] = max(span - seconds, 0.0)
        return waits

    def _reported_seconds(self, name: str, qubits: Qubits) -> float:
        if self._target is None or name not in self._target:
            return 0.0
        entries = self._target[name]
        return getattr(entries.get(qubits, entries.get(None)), "duration", None) or 0.0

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
