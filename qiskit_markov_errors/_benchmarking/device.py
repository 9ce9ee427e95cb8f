"""What the noise does to the benchmarked qubits in one part of a sequence."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import Measure, QuantumCircuit

from .._algebra import transfer
from .._exceptions import InvalidArgumentError
from .._noise.channels import ErrorChannel, PauliChannel, transfer_of
from .._noise.mismatch import Coverage
from .._noise.rules import Qubits, Rules, Step
from .._program.gate_noise import GateNoise
from .._program.reader import Reading, read
from .compilation import Word

BY_SEQUENCES = (
    "For that curve, give a StandardRB of qiskit-experiments to sequence_survivals, and take "
    "by_length() of the result."
)


def waiting_weights(reading: Reading) -> np.ndarray:
    """The fault weight of the waiting that is left out, and that of the errors that count."""
    counted = math.fsum(op.error.chance for op in reading.program.ops if op.error)
    return np.array([reading.weight_left_out, counted])


def _at_first_step(function: Callable[..., Any], step: Step) -> Any:
    return function(step._replace(index=0))


class Device:
    """Pauli transfer matrices on the benchmarked qubits, of gates that stand between barriers."""

    def __init__(self, rules: Rules, qubits: Qubits) -> None:
        if rules.state_dependent or any(rule.kind != "gate" or rule.steps for rule in rules.rules):
            raise InvalidArgumentError(
                "The mean over all sequences needs noise that depends on neither the step nor the "
                f"state. {BY_SEQUENCES}"
            )
        functions = [f._replace(call=partial(_at_first_step, f.call)) for f in rules.functions]
        self.noise, self._qubits = GateNoise(rules.copy(functions=tuple(functions))), qubits
        self.coverage = Coverage()
        self._size = 1 + max([*qubits, *(qubit for rule in rules.rules for qubit in rule.on or ())])
        self._crosstalkers = {
            q for pair in rules.zz if not set(pair).isdisjoint(qubits) for q in pair
        }

    def read(self, word: Word, checks: bool = False) -> Reading:
        """The operations of a word with all their noise, also that of waiting."""
        circuit = QuantumCircuit(self._size, 1 + max(self._qubits))
        for operation, wires in word:
            on = [self._qubits[wire] for wire in wires]
            circuit.append(operation, on, on[: operation.num_clbits], copy=False)
        # A qubit that is known to be in 0 would not suffer from waiting.
        start = "".join("+" if q in self._qubits else "0" for q in reversed(range(self._size)))
        return read(circuit, self.noise, initial_state=start, coverage=self.coverage, checks=checks)

    def noisy(self, word: Word) -> np.ndarray:
        """The matrix of a word. A measurement keeps the part of the state that records 0."""
        program = self.read(word).analysable()
        total = np.eye(4 ** len(self._qubits))
        for op in program.ops:
            on = tuple(program.active[qubit] for qubit in op.qubits)
            if op.action:
                total = self._embedded(transfer.of_unitary(op.action.matrix), on) @ total
            if op.measurement:
                up, down = op.measurement.readout
                same, other = (1 - up + down) / 2, (1 - up - down) / 2
                zero = np.zeros((4, 4))
                zero[::2, ::2] = [[same, other], [other, same]]
                total = self._embedded(zero, on) @ self._error(op.measurement.error, on) @ total
            total = self._error(op.error, on) @ total
        return total

    def survival_row(self) -> np.ndarray:
        """The chance of recording all zeros, for each Pauli component of the state."""
        return self.noisy(tuple((Measure(), (wire,)) for wire in range(len(self._qubits))))[0]

    def _embedded(self, matrix: np.ndarray, on: Iterable[int]) -> np.ndarray:
        return transfer.embed(matrix, [self._qubits.index(q) for q in on], len(self._qubits))

    def _error(self, error: ErrorChannel | None, qubits: Qubits) -> np.ndarray:
        """What an error does to the benchmarked qubits, unless other qubits take part in that."""
        total = np.eye(4 ** len(self._qubits))
        for channel, positions in error.factors if error else ():
            on = [qubits[position] for position in positions]
            own = [place for place, qubit in enumerate(on) if qubit in self._qubits]
            others = set(on) - set(self._qubits)
            is_entangling = bool(own and others) and not isinstance(channel, PauliChannel)
            if is_entangling or others & self._crosstalkers:
                raise InvalidArgumentError(
                    f"The noise disturbs qubit {min(others)}, which acts back on the benchmarked "
                    f"qubits, so the mean over all sequences is not one decay. {BY_SEQUENCES}"
                )
            if not others:
                total = self._embedded(transfer_of(channel), on) @ total
            elif own and isinstance(channel, PauliChannel):
                kept = transfer.pauli_eigenvalues(channel.codes[:, own], channel.probabilities)
                total = self._embedded(np.diag(kept), [on[place] for place in own]) @ total
        return total
