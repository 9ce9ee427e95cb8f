"""``ExactEstimator``: Qiskit's Estimator interface, with exact noisy values."""

from __future__ import annotations

import uuid
from collections.abc import Iterable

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
from qiskit.providers import JobStatus

from .._arguments import real_number
from .._exceptions import InvalidArgumentError
from .._methods.choice import Chooser
from .._methods.model import TOLERANCE, Options
from .._noise.mismatch import warn_on_mismatch
from .._noise.spec import NoiseLike, as_rules
from .._parallel import tracked
from .._program.gate_noise import GateNoise
from .._program.reader import read
from .._program.unbound import check_angles
from . import observables
from .observables import Observables, pauli_sums


class ExactEstimator(BaseEstimatorV2):
    """An Estimator whose values are the exact ones under some noise, so all ``stds`` are 0.

    It stands in for any other ``EstimatorV2`` in a VQE or QAOA loop. Only the gates that can affect
    a term are computed, so shallow circuits work at a hundred qubits and more. Parameter values
    and terms of one pub share their work: put a whole sweep in one pub.

    Final measurements and readout errors play no part. If the exact value is out of reach for a
    Clifford circuit, a twirl is announced by a warning and in ``metadata["approximations"]``.

    Args:
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        tolerance: How far a value may be from the exact one.

    Raises:
        InvalidArgumentError: If the noise or the tolerance is not valid.

    >>> from qiskit.circuit import Parameter, QuantumCircuit
    >>> from qiskit_markov_errors import ExactEstimator
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rx(Parameter("angle"), 0)
    >>> job = ExactEstimator({"X": 0.05}).run([(circuit, "Z", [[0.0], [3.141592653589793]])])
    >>> job.result()[0].data.evs.round(9).tolist()
    [0.9, -0.9]
    """

    def __init__(self, noise: NoiseLike, *, tolerance: float = TOLERANCE) -> None:
        self._noise = GateNoise(as_rules(noise))
        self._options = Options(real_number(tolerance, "tolerance"))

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
        return _FinishedJob(PrimitiveResult(results, metadata={"version": 2}))

    def _result(self, pub: EstimatorPub) -> PubResult:
        circuit, bindings, notes = pub.circuit, pub.parameter_values, list[str]()
        evs = np.zeros(pub.shape)
        if evs.size:
            rows = bindings.as_array(circuit.parameters).reshape(bindings.size, -1)
            if not np.isfinite(rows).all():
                raise InvalidArgumentError("Each parameter value must be a finite number.")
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
        # A noise function may look at the angles, and then needs them bound.
        if len(rows) > 1 and self._noise.rules.function is None:
            reading = read(circuit, self._noise)
            if reading.obstacle is None:
                warn_on_mismatch(self._noise.rules, reading.coverage)
                chooser = Chooser(reading.program, self._options)
                runs = dict(zip(circuit.parameters, rows.T))
                table = observables.values(chooser, pauli_sums(given, reading.program), runs)
                if table is not None:
                    notes += chooser.approximations
                    return np.broadcast_to(table, (len(table), len(rows)))
        # Bound angles may also make a Clifford circuit, which other methods take.
        columns = []
        for row in tracked(list(rows), "Parameter values"):
            check_angles(circuit, dict(zip(circuit.parameters, row[:, None])))
            reading = read(circuit.assign_parameters(row), self._noise)
            chooser = Chooser(reading.analysable(), self._options)
            warn_on_mismatch(self._noise.rules, reading.coverage)
            column = observables.values(chooser, pauli_sums(given, reading.program))
            if column is None:
                raise observables.refusal(chooser)
            notes += chooser.approximations
            columns.append(column)
        return np.hstack(columns)


class _FinishedJob(BasePrimitiveJob):
    """The work is done in the caller's thread, where its warnings, progress and Ctrl-C belong."""

    def __init__(self, result: PrimitiveResult) -> None:
        super().__init__(str(uuid.uuid4()))
        self._result = result

    def result(self) -> PrimitiveResult:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def in_final_state(self) -> bool:
        return True

    def cancel(self) -> bool:
        return False
