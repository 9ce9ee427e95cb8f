"""``ExactBackend``: a device's target, with shots from the exact noisy distribution."""

from __future__ import annotations

import copy
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.providers import BackendV2, JobStatus, JobV1
from qiskit.result import Result
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from .. import _private_api
from .._arguments import whole_number
from .._exceptions import InvalidArgumentError, UnsupportedCircuitError, brief, listing
from .._methods.model import Options
from .._noise.bridges.devices import properties_of
from .._noise.spec import NoiseLike, NoiseSpec, target_of
from .._parallel import tracked
from .._program.kinds import unsupported
from .._program.unbound import rows_of_values
from .sampler import Shots, checked_seed, seeds_of

# Options of devices that change nothing here.
_IGNORED = frozenset({"init_qubits", "rep_delay", "meas_return", "job_tags", "dynamic"})
_OPTIONS = ("shots", "memory", "seed_simulator", "meas_level")


# The local mode of qiskit-ibm-runtime calls ``run`` only on an AerSimulator. For any other backend
# it silently simulates the target with Aer's own noise, and qiskit-experiments goes through it.
class ExactBackend(AerSimulator):
    """A ``BackendV2`` with a device's target, whose shots are those of an :class:`ExactSampler`.

    It works in ``transpile``, in the local mode of qiskit-ibm-runtime and in qiskit-experiments.
    As a ``noise`` argument it stands for its own noise, whereas :meth:`NoiseSpec.from_backend`
    reads the device's calibration from it. Aer's options for simulation have no effect on it.

    Args:
        backend: The device, or its ``Target``.
        noise: By default ``NoiseSpec.from_backend(backend, waiting="alap")``.
        seed: As for an :class:`ExactSampler`. The run option ``seed_simulator`` replaces it.

    Raises:
        InvalidArgumentError: If an argument is not valid.

    >>> from qiskit import QuantumCircuit, transpile
    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_markov_errors import ExactBackend
    >>> backend = ExactBackend(GenericBackendV2(2, seed=1), seed=1)
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.x(0), circuit.cx(0, 1), circuit.measure_all()
    >>> backend.run(transpile(circuit, backend), shots=100).result().get_counts().most_frequent()
    '11'
    """

    def __init__(
        self,
        backend: BackendV2 | Target,
        noise: NoiseLike | None = None,
        *,
        seed: int | np.random.Generator | None = None,
    ) -> None:
        super().__init__(target=target_of(backend))
        self.name = f"exact_{getattr(backend, 'name', 'backend')}"
        if noise is None:
            noise = NoiseSpec.from_backend(backend, waiting="alap")
        self._device, self._noise = backend, NoiseSpec() + noise
        self._shots, self._seed = Shots(self._noise, Options()), checked_seed(seed)
        # In a copy, the number of circuits that it has run.
        self._circuits_run: int | None = None

    def __repr__(self) -> str:
        return f"ExactBackend({self.name!r}, {self._noise!r})"

    @property
    def noise(self) -> NoiseSpec:
        """A copy of the noise that the shots have."""
        return NoiseSpec() + self._noise

    def properties(self) -> object:
        """The device's own properties, if it has any."""
        return properties_of(self._device)

    def __deepcopy__(self, memo: dict[int, object]) -> ExactBackend:
        # The runtime copies the backend for each job, and then runs one circuit at a time. Those
        # must not all start from the same seed.
        twin = copy.copy(self)
        _private_api.give_own_options(twin)
        twin._circuits_run = 0
        return twin

    def run(
        self,
        circuits: QuantumCircuit | Iterable[QuantumCircuit],
        parameter_binds: Sequence[Mapping[Parameter, Sequence[float]]] | None = None,
        **run_options: object,
    ) -> JobV1:
        """Draw the shots of some circuits that fit the target.

        Args:
            circuits: One circuit or several.
            parameter_binds: As in Aer: for each circuit, a list of values for each parameter.
            **run_options: ``shots``, ``memory`` and ``seed_simulator``.

        Returns:
            A job that has already finished.

        Raises:
            UnsupportedCircuitError: If a circuit does not fit the target, or lacks values.
            ChainTooLargeError: If its shots are out of reach.
        """
        given = {name: value for name, value in run_options.items() if value is not None}
        settings = {name: self.options.get(name) for name in (*_OPTIONS, "noise_model")} | given
        if unknown := given.keys() - self.options.keys() - _IGNORED - set(_OPTIONS):
            raise InvalidArgumentError(
                f"This backend has no option {listing(unknown)}. It takes {listing(_OPTIONS)}."
            )
        if settings["noise_model"] is not None:
            raise InvalidArgumentError("This backend takes no noise_model. Pass it as its noise.")
        if settings["meas_level"] not in (None, 2):
            raise InvalidArgumentError("This backend gives bits, and no IQ data. Use meas_level=2.")
        shots = whole_number(settings["shots"], "shots", 1)
        listed = [circuits] if isinstance(circuits, QuantumCircuit) else list(circuits)
        for circuit in listed:
            self._check(circuit)
        values = _values(listed, parameter_binds)
        seed = self._seed if settings["seed_simulator"] is None else settings["seed_simulator"]
        seeds = seeds_of(checked_seed(seed), len(listed), self._circuits_run or 0)
        if self._circuits_run is not None:
            self._circuits_run += len(listed)
        results = []
        for circuit, rows, own in tracked(list(zip(listed, values, seeds)), "Circuits"):
            runs, route = self._shots.draw(circuit, rows, shots, own)
            results += [
                _experiment_result(circuit, r, route, bool(settings["memory"])) for r in runs
            ]
        return _FinishedJob(self, results)

    def _check(self, circuit: QuantumCircuit) -> None:
        if not isinstance(circuit, QuantumCircuit):
            raise InvalidArgumentError(f"A backend runs circuits, and not {brief(circuit)}.")
        if circuit.num_qubits > self.num_qubits:
            raise UnsupportedCircuitError(
                f"The circuit {circuit.name!r} has {circuit.num_qubits} qubits, and {self.name} "
                f"has {self.num_qubits}. Choose a larger device."
            )
        if misfit := unsupported(circuit, self._target):
            raise UnsupportedCircuitError(
                f"The circuit {circuit.name!r} has {misfit[0]} on qubits {list(misfit[1])}, which "
                f"{self.name} does not offer. Transpile it for this backend first."
            )


def _values(
    circuits: list[QuantumCircuit], binds: Sequence[Mapping[Parameter, Sequence[float]]] | None
) -> list[np.ndarray]:
    """The rows of parameter values of each circuit."""
    if binds and len(binds) != len(circuits):
        raise InvalidArgumentError("parameter_binds must have one dictionary for each circuit.")
    found = []
    for circuit, own in zip(circuits, binds or [{}] * len(circuits)):
        if unbound := set(circuit.parameters) - own.keys():
            raise UnsupportedCircuitError(
                f"The circuit {circuit.name!r} has the unbound parameters {listing(unbound)}. Bind "
                "them with circuit.assign_parameters()."
            )
        bindings = BindingsArray(
            {each: np.reshape(own[each], (-1, 1)) for each in circuit.parameters}
        )
        found.append(rows_of_values(circuit, bindings))
    return found


def _experiment_result(
    circuit: QuantumCircuit, clbits: np.ndarray, route: str, has_memory: bool
) -> dict[str, object]:
    """One circuit's part of a ``Result``, whose outcomes are hexadecimal."""
    packed = np.packbits(clbits, axis=1, bitorder="little")
    data: dict[str, object] = {}
    if circuit.num_clbits:
        shots = packed.view(f"V{packed.shape[1]}").ravel().tolist()
        counts = Counter(shots)
        keys = {shot: hex(int.from_bytes(shot, "little")) for shot in counts}
        data["counts"] = {keys[shot]: count for shot, count in counts.items()}
        if has_memory:
            data["memory"] = [keys[shot] for shot in shots]
    header = {
        "name": circuit.name,
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "creg_sizes": [[register.name, len(register)] for register in circuit.cregs],
        "metadata": circuit.metadata,
    }
    result = {"shots": len(clbits), "success": True, "status": "DONE", "meas_level": 2}
    return {**result, "data": data, "header": header, "metadata": {"route": route}}


class _FinishedJob(JobV1):
    """The work is done in the caller's thread, where its warnings, progress and Ctrl-C belong."""

    _async = False

    def __init__(self, backend: ExactBackend, results: Sequence[dict[str, object]]) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        names = {"backend_name": backend.name, "backend_version": backend.backend_version}
        done = {"job_id": self.job_id(), "success": True, "status": "COMPLETED", "results": results}
        self._result = Result.from_dict({**names, **done, "metadata": {}})

    def submit(self) -> None:
        pass

    def result(self, timeout: float | None = None) -> Result:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE
