"""``ExactEstimator``: Qiskit's Estimator interface, with exact noisy values."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import (
    BaseEstimatorV2,
    BasePrimitiveJob,
    DataBin,
    EstimatorPubLike,
    PrimitiveResult,
    PubResult,
)
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from .._algebra.actions import standard_action
from .._exceptions import warn
from .._methods.choice import Chooser
from .._methods.contraction.pieces import Transfers
from .._methods.model import MAX_MEMORY, TOLERANCE, Options
from .._noise.spec import NoiseLike, as_rules
from .._parallel import tracked
from .._program.gate_noise import GateNoise
from .._program.program import Measurement
from .._program.reader import Reading, read
from .._program.unbound import Values, bound, rows_of_values
from . import observables
from .jobs import FinishedJob
from .observables import Observables


class ExactEstimator(BaseEstimatorV2):
    """An Estimator whose values are the exact ones under some noise, so all ``stds`` are 0.

    It stands in for any other ``EstimatorV2`` in a VQE or QAOA loop. Only the gates that can affect
    a term are computed, so shallow circuits work at a hundred qubits and more. Parameter values
    and terms of one pub share their work: put a whole sweep in one pub.

    Final measurements play no part. If the exact value is out of reach for a Clifford circuit, a
    twirl is announced by a warning and in ``metadata["approximations"]``.

    Args:
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        tolerance: How far a value may be from the exact one.
        readout: Whether each term is measured with the noise's readout errors, after a perfect
            change of basis. Without them, the values are those of perfect readout mitigation.
        max_work: As for a :class:`CircuitChain`. It holds for each 256 parameter values.
        max_memory: As for a :class:`CircuitChain`.
        executor: Runs the slices and batches of a contraction.

    Raises:
        InvalidArgumentError: If an argument is not valid.

    >>> from qiskit.circuit import Parameter, QuantumCircuit
    >>> from qiskit_markov_errors import ExactEstimator
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rx(Parameter("angle"), 0)
    >>> job = ExactEstimator({"X": 0.05}).run([(circuit, "Z", [[0.0], [3.141592653589793]])])
    >>> job.result()[0].data.evs.round(9).tolist()
    [0.9, -0.9]
    """

    def __init__(
        self,
        noise: NoiseLike,
        *,
        tolerance: float = TOLERANCE,
        readout: bool = False,
        max_work: float | None = None,
        max_memory: float = MAX_MEMORY,
        executor: Executor | None = None,
    ) -> None:
        self._noise, self._readout = GateNoise(as_rules(noise)), bool(readout)
        self._options = Options.checked(tolerance, True, executor, max_memory, max_work)

    @property
    def default_precision(self) -> float:
        """0, since the values are exact."""
        return 0.0

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> BasePrimitiveJob:
        """Compute the expectation values of some pubs.

        Args:
            pubs: Tuples of a circuit, its observables and its parameter values, which broadcast
                against each other as for any Estimator.
            precision: Accepted and recorded in the metadata. The values are exact whatever it is.

        Returns:
            A job that has already finished. Its result has ``data.evs`` and ``data.stds``.

        Raises:
            ChainTooLargeError: If a value is out of reach. The message says what would help.
            UnsupportedCircuitError: If a circuit holds an instruction that cannot be analysed.
        """
        coerced = [EstimatorPub.coerce(pub, precision) for pub in pubs]
        results = [self._result(pub) for pub in coerced]
        return FinishedJob(PrimitiveResult(results, metadata={"version": 2}))

    def _result(self, pub: EstimatorPub) -> PubResult:
        circuit, bindings, notes = pub.circuit, pub.parameter_values, list[str]()
        evs = np.zeros(pub.shape)
        if evs.size:
            rows = rows_of_values(circuit, bindings)
            table = self._table(circuit, pub.observables, rows, notes)
            observable = np.arange(pub.observables.size).reshape(pub.observables.shape)
            evs[...] = table[observable, np.arange(bindings.size).reshape(bindings.shape)]
        metadata = {
            "target_precision": pub.precision or 0.0,
            "circuit_metadata": circuit.metadata,
            "approximations": tuple(dict.fromkeys(notes)),
        }
        return PubResult(DataBin(evs=evs, stds=np.zeros_like(evs), shape=evs.shape), metadata)

    def _table(
        self, circuit: QuantumCircuit, given: Observables, rows: np.ndarray, notes: list[str]
    ) -> np.ndarray:
        """The value of each observable (rows) for each row of parameter values (columns)."""
        # An idle qubit is in 0, but its readout may still err.
        measured = observables.qubits_of(given, circuit.num_qubits) if self._readout else ()
        # A noise function may look at the angles, and then needs them bound.
        if len(rows) > 1 and not self._noise.rules.functions:
            reading = read(circuit, self._noise, also_active=measured, checks=True)
            if reading.obstacle is None:
                runs = dict(zip(circuit.parameters, rows.T)) if reading.program.parameters else None
                table = self._values(reading, given, runs, notes, may_fail=True)
                if table is not None:
                    return np.broadcast_to(table, (len(table), len(rows)))
        # Bound angles may also make a Clifford circuit, which other methods take.
        columns = []
        for row in tracked(list(rows), "Parameter values"):
            reading = read(bound(circuit, row), self._noise, also_active=measured, checks=True)
            columns.append(self._values(reading, given, None, notes, may_fail=False))
        return np.hstack(columns)  # type: ignore[arg-type]

    def _values(
        self,
        reading: Reading,
        given: Observables,
        runs: Values | None,
        notes: list[str],
        may_fail: bool,
    ) -> np.ndarray | None:
        program = reading.checked(self._noise.rules)
        is_misread = any(any(self._noise.rules.readout_of(qubit)) for qubit in program.active)
        if is_misread and not (self._readout or program.errors or program.collapse):
            warn(
                "These values are the ideal ones: the circuit's only noise is its readout errors, "
                "which the Estimator leaves out. Pass readout=True to count them.",
                UserWarning,
            )
        chooser, sums = Chooser(program, self._options), observables.pauli_sums(given, program)
        effects = np.array([self._effects(q) for q in program.active]) if self._readout else None
        question = observables.question_of(sums, runs, effects=effects)
        table = observables.values(chooser, sums, question)
        if table is None and not may_fail:
            raise observables.refusal(chooser, question)
        notes += chooser.approximations
        return table

    def _effects(self, qubit: int) -> np.ndarray:
        """For each Pauli, the sum of Paulis whose value is the mean of ±1 for its recorded bit."""
        error, readout = (
            self._noise.of_first(["measure"], qubit),
            self._noise.rules.readout_of(qubit),
        )
        zero, one = Transfers().by_result(Measurement(0, error, readout))
        # The first row of a transfer matrix gives the trace.
        of_z, h, sdg = zero[0] - one[0], standard_action("h"), standard_action("sdg")
        return np.array([[1, 0, 0, 0], of_z @ h.transfer, of_z, of_z @ h.transfer @ sdg.transfer])
