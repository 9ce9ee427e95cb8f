"""Counting steps, and the noise that belongs to a step and not to a gate."""

from __future__ import annotations

from .._noise.matching import Matcher
from .._noise.rules import Qubits
from .formulas import TRUE
from .program import Op


class Clock:
    """A step is one gate or delay, or with ``layers`` all that can run side by side."""

    def __init__(self, matcher: Matcher, layers: bool) -> None:
        self.num_steps = 0
        self._matcher = matcher
        self._layers = layers
        self._has_ambient = matcher.has_ambient
        self._depth: dict[int, int] = {}
        self._busy: dict[int, set[int]] = {}
        self._last_measurement = 0

    def now(self, qubits: Qubits, earliest: int = 0) -> int:
        """The time that these qubits have reached, once they have waited for each other."""
        if not self._layers:
            return self.num_steps
        time = max([earliest, *(self._depth.get(qubit, 0) for qubit in qubits)])
        self._depth.update(dict.fromkeys(qubits, time))
        return time

    def reached(self, qubits: Qubits) -> int:
        """``now``, without making the qubits wait."""
        if not self._layers:
            return self.num_steps
        return max((self._depth.get(qubit, 0) for qubit in qubits), default=0)

    def advance(self, qubits: Qubits) -> int:
        """Begin the step of a gate or delay, and return the time at which it ends."""
        time = self.now(qubits) + 1
        if self._layers:
            self._depth.update(dict.fromkeys(qubits, time))
        if self._has_ambient:
            self._busy.setdefault(time, set()).update(qubits)
        if time > self.num_steps:
            self.num_steps = time
        return time

    def measure(self, qubit: int) -> int:
        """The time of a measurement. Noise from elsewhere goes on until the earlier steps end."""
        time = self.now((qubit,), self.num_steps if self._matcher.strikes_bystanders else 0)
        self._last_measurement = max(self._last_measurement, time)
        return time

    def wait_for_measurements(self, qubits: Qubits) -> None:
        """Hold back qubits whose next gates may depend on what has been measured."""
        self.now(qubits, self._last_measurement)

    def in_order(self, ops: list[Op], num_qubits: int) -> list[Op]:
        """The operations by time, with the noise of idle qubits and of whole steps added."""
        if not self._has_ambient:
            return sorted(ops, key=lambda op: op.time) if self._layers else ops
        # A step's own noise comes before the measurements and resets that follow the step.
        early, late = [], []
        late_since: dict[int, int] = {}
        for op in ops:
            follows = any(late_since.get(qubit) == op.time for qubit in op.qubits)
            waits = op.condition != TRUE and op.action is None
            if op.time and (follows or waits or op.measurement or op.is_reset):
                late_since.update(dict.fromkeys(op.qubits, op.time))
                late.append(op)
            else:
                early.append(op)
        ambient = [
            Op(None, qubits, error, time, None, kind)
            for time in range(1, self.num_steps + 1)
            for kind, error, qubits in self._matcher.ambient(time - 1, self._busy[time], num_qubits)
        ]
        return sorted(early + ambient + late, key=lambda op: op.time)
