"""How far a rewriting's result is from the input's ideal one, exactly, where that is cheap.

This *miss* is the total variation of the counts, the infidelity of the state, or the mean size of
the observables' biases. The last is divided by the largest that it could be, so each is at most 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import PauliList

from .._chains import observables
from .._methods.answers import OutOfReachError
from .._methods.choice import Chooser
from .._methods.contraction import pieces
from .._methods.contraction.contractor import Contractor
from .._methods.contraction.method import Contraction
from .._methods.contraction.wiring import ZERO_STATE
from .._methods.model import Options
from .._methods.questions import Listing
from .._noise.channels import log_complement
from .._noise.rules import Rules
from .._program.gate_noise import GateNoise
from .._program.program import Program
from .._program.reader import read
from .cost import Cost
from .ends import Preserved, measures

# Within these limits a miss takes about a second at most.
_OPTIONS = Options(may_approximate=False, max_work=1e10)
_MOST_INSTRUCTIONS = 12_000
_MOST_BITS = 14


class Rewriting(NamedTuple):
    """A circuit that may replace the input."""

    circuit: QuantumCircuit
    places: Sequence[int]
    """As in ``Preserved``."""
    left_out: Sequence[float]
    """The sizes of the rotations that it lacks."""


class Accuracy:
    """Measures the rewritings of one circuit.

    Where the operator is preserved, the result is the counts, and without measurements there is
    none. ``rules`` count the waiting, and are ``None`` if no miss is to be worked out.
    """

    def __init__(self, circuit: QuantumCircuit, preserved: Preserved, rules: Rules | None) -> None:
        self.kind, self._preserved = preserved.kind, preserved
        if self.kind == "operator" and rules is not None and measures(circuit):
            self.kind = "counts"
        self._given, self._rules = Rewriting(circuit, preserved.places, ()), rules
        # Holding a circuit keeps its id from being reused.
        self._known: dict[tuple[int, bool], tuple[QuantumCircuit, float | None]] = {}
        self.scale = 1.0
        """A miss of 1, in the unit of the result."""
        if preserved.observables is not None:
            self.scale = 2 * preserved.observables.largest_weight

    @property
    def has_ideal(self) -> bool:
        """Whether the input's ideal result is known, without which no miss is."""
        return self._ideal is not None

    def miss(self, rewriting: Rewriting, is_noisy: bool = True) -> float | None:
        """The miss with the noise or without it, or ``None`` if it is not cheap."""
        key = (id(rewriting.circuit), is_noisy)
        if key not in self._known:
            miss = None
            if self._is_small(rewriting.circuit) and self.has_ideal:
                result = self._result(rewriting, self._noise if is_noisy else GateNoise(Rules()))
                if result is not None:
                    sizes = np.abs(result - self._ideal)
                    miss = sizes.sum() / 2 if self.kind == "counts" else sizes.mean() / self.scale
            self._known[key] = rewriting.circuit, miss
        return self._known[key][1]

    def shift(self, rewriting: Rewriting) -> float:
        """How far the rotations that were left out move the result, or else a bound on that.

        Leaving out an angle θ changes the operator by at most θ/2 in norm, and such amounts add.
        """
        exact = self.miss(rewriting, is_noisy=False) if rewriting.left_out else 0.0
        return min(math.fsum(rewriting.left_out) / 2, 1.0) if exact is None else exact

    def bound(self, rewriting: Rewriting, cost: Cost) -> float:
        """−ln(1 − b) for a bound b on the miss: a run in which nothing errs has only the shift."""
        return cost.gates + cost.readouts + cost.waiting - log_complement(self.shift(rewriting))

    def scores(self, entries: Sequence[tuple[Rewriting, Cost]]) -> list[float]:
        """A figure by which to compare each: the miss if the first has one, and else the bound."""
        if self.miss(entries[0][0]) is None:
            return [self.bound(*entry) for entry in entries]
        misses = (self.miss(rewriting) for rewriting, _ in entries)
        return [math.inf if miss is None else miss for miss in misses]

    def _is_small(self, circuit: QuantumCircuit) -> bool:
        if self._rules is None or self.kind == "operator" or circuit.num_parameters:
            return False
        if self.kind == "counts" and circuit.count_ops().get("measure", 0) > 2 * _MOST_BITS:
            return False
        return len(circuit.data) <= _MOST_INSTRUCTIONS

    @cached_property
    def _noise(self) -> GateNoise:
        return GateNoise(self._rules or Rules())

    @cached_property
    def _ideal(self) -> np.ndarray | None:
        if not self._is_small(self._given.circuit):
            return None
        if self.kind == "state":
            return None if self._undoable is None else np.ones(1)
        return self._result(self._given, GateNoise(Rules()))

    @cached_property
    def _undoable(self) -> Program | None:
        """The ideal input, if it is made of gates on the user's own qubits."""
        given = self._given
        reading = read(given.circuit, GateNoise(Rules()), also_active=given.places)
        program = reading.program.ideal().without_final_measurements()
        is_plain = not (reading.obstacle or program.collapse or program.start)
        return program if is_plain and program.num_qubits == len(given.places) else None

    def _result(self, rewriting: Rewriting, noise: GateNoise) -> np.ndarray | None:
        places = () if self.kind == "counts" else rewriting.places
        reading = read(rewriting.circuit, noise, also_active=places)
        program, sums = reading.program, self._preserved.observables
        if reading.obstacle or program.is_state_dependent:
            return None
        chooser = Chooser(program, _OPTIONS, quiet=True, methods=[Contraction])
        if self.kind == "counts":
            if len(program.outputs) > _MOST_BITS:
                return None
            answer = chooser.ask(Listing(tuple(program.outputs)), strict=True)
            return answer and answer.value
        qubits = [program.active.index(place) for place in places]
        if sums is None:
            return self._fidelity(program.without_final_measurements(), qubits)
        z, x = np.zeros((2, len(sums.paulis), program.num_qubits), dtype=bool)
        z[:, qubits], x[:, qubits] = sums.paulis.z, sums.paulis.x
        sums = sums._replace(paulis=PauliList.from_symplectic(z, x))
        return observables.values(chooser, sums, observables.question_of(sums))

    def _fidelity(self, program: Program, qubits: list[int]) -> np.ndarray | None:
        """The chance of all zeros, once the input has been undone without noise."""
        given, contractor = self._undoable, Contractor(program, _OPTIONS)
        assert given is not None
        moved = dict(zip(map(given.active.index, self._given.places), qubits))
        ops = [op._replace(qubits=tuple(moved[q] for q in op.qubits)) for op in given.ops]
        try:
            whole = contractor.pieces + pieces.undone(list(pieces.of_ops(ops)))
            wiring = contractor.wiring(qubits, some_pieces=whole)
            for qubit in qubits:
                wiring.add(ZERO_STATE / 2, wiring.end(qubit))
            return contractor.value(contractor.plan(wiring)).reshape(1)
        except OutOfReachError:
            return None
