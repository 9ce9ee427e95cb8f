"""The errors of qubits that wait: detuning, ZZ and relaxation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import channels
from .channels import Channel, ErrorChannel, Factor
from .rules import Qubits, Rules


class Cause(NamedTuple):
    """One kind of noise on some qubits of the circuit, for some time."""

    kind: str
    qubits: Qubits
    seconds: float


class WaitingError(ErrorChannel):
    """An error that knows its cause, so that a fit can vary it."""

    def __init__(self, cause: Cause, channel: Channel) -> None:
        width = len(cause.qubits)
        super().__init__(width, [Factor(channel, tuple(range(width)))])
        self.cause = cause


def phase_gate(turns: float, num_qubits: int) -> np.ndarray:
    """The unitary that gives the state of all ones the phase −2π·turns."""
    return np.diag([*[1.0] * (2**num_qubits - 1), np.exp(-2j * np.pi * turns)])


class WaitingErrors:
    """Makes the errors of some rules, and remembers them so that equal errors are one object."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._of_qubits: dict[tuple[int, float], ErrorChannel | None] = {}
        self._of_pairs: dict[Cause, ErrorChannel] = {}

    def affects(self, qubit: int) -> bool:
        """Whether the qubit has noise of its own while it waits."""
        return qubit in self._rules.coherence or qubit in self._rules.detuning

    def of_qubit(self, qubit: int, seconds: float) -> ErrorChannel | None:
        """Detuning and relaxation, which commute."""
        if (qubit, seconds) not in self._of_qubits:
            rules, parts = self._rules, []
            if seconds and qubit in rules.detuning:
                cause = Cause("detuning", (qubit,), seconds)
                parts.append((self._phase(cause, rules.detuning[qubit]), (0,)))
            if seconds and qubit in rules.coherence:
                t1, t2, excited = rules.coherence[qubit]
                channel = channels.relaxation(t1, t2, seconds, excited)
                parts.append((self._error(Cause("relaxation", (qubit,), seconds), channel), (0,)))
            self._of_qubits[qubit, seconds] = ErrorChannel.joined(1, parts) if parts else None
        return self._of_qubits[qubit, seconds]

    def of_pair(self, pair: tuple[int, int], seconds: float) -> ErrorChannel:
        """The ZZ of a pair that has some."""
        cause = Cause("zz", pair, seconds)
        if cause not in self._of_pairs:
            self._of_pairs[cause] = self._phase(cause, self._rules.zz[pair])
        return self._of_pairs[cause]

    def _phase(self, cause: Cause, hertz: float) -> ErrorChannel:
        gate = phase_gate(hertz * cause.seconds, len(cause.qubits))
        return self._error(cause, channels.unitary_mixture(gate[None], np.ones(1)))

    def _error(self, cause: Cause, channel: Channel) -> ErrorChannel:
        return WaitingError(
            cause, channel.twirl if cause.kind in self._rules.twirled_kinds else channel
        )
