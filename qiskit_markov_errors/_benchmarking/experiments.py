"""The exact survival of each sequence of a qiskit-experiments run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import _private_api
from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods.choice import Chooser
from .._methods.model import Options
from .._methods.questions import OneOutcome
from .._noise.mismatch import Coverage, warn_of_waiting, warn_on_mismatch
from .._noise.spec import NoiseLike, as_rules
from .._parallel import tracked
from .._program.gate_noise import GateNoise
from .._program.program import Program
from .._program.reader import read
from .device import waiting_weights

_EXACTLY = Options(tolerance=1e-9, may_approximate=False)
_EXPECTED = (
    "Expected a StandardRB, an InterleavedRB or a LayerFidelity, a parallel or batch experiment of "
    "those, or circuits with the length in metadata['xval']."
)


class _ExperimentData(Protocol):
    def data(self) -> list[Mapping[str, object]]: ...


MeasuredData: TypeAlias = _ExperimentData | Iterable[Mapping[str, object]]
"""What running an experiment of qiskit-experiments gave."""


class Experiment(Protocol):
    """An experiment of qiskit-experiments."""

    def circuits(self) -> list[QuantumCircuit]:
        """Its circuits, before transpiling."""


@dataclass(frozen=True, eq=False)
class SequenceSurvivals:
    """One entry for each sequence of a benchmarking experiment, in the order of its circuits.

    A *subsystem* is a set of qubits with sequences of its own: a part of a parallel or batch
    experiment, or a pair or single qubit in one layer of a ``LayerFidelity``.
    :func:`sequence_survivals` returns it.

    >>> import qiskit_markov_errors as qme
    >>> circuits = [qme.benchmarking_circuit(9, seed=seed) for seed in range(3)]
    >>> for circuit in circuits:
    ...     circuit.metadata = {"xval": 9}
    >>> found = qme.sequence_survivals(circuits, dict.fromkeys("XYZ", 0.01))
    >>> found.lengths.tolist()
    [9, 9, 9]
    """

    lengths: np.ndarray
    """The number of random Cliffords."""
    interleaved: np.ndarray
    """Whether the circuit has the interleaved gate."""
    survival: np.ndarray
    """The exact probability of recording all zeros."""
    qubits: tuple[tuple[int, ...], ...] = ()
    """The qubits of the sequence."""
    subsystems: tuple[tuple[int, ...], ...] = ()
    """Its subsystem, as the number of its part at each level of a composite experiment."""

    def by_subsystem(self) -> list[SequenceSurvivals]:
        """The entries of each subsystem, in the experiment's order.

        >>> import qiskit_markov_errors as qme
        >>> circuit = qme.benchmarking_circuit(9, seed=1)
        >>> circuit.metadata = {"xval": 9}
        >>> found = qme.sequence_survivals([circuit], {"X": 0.1})
        >>> [part.qubits[0] for part in found.by_subsystem()]
        [(0,)]
        """
        places: dict[tuple[int, ...], list[int]] = {}
        for place, subsystem in enumerate(self.subsystems):
            places.setdefault(subsystem, []).append(place)
        parts = [
            SequenceSurvivals(
                self.lengths[chosen],
                self.interleaved[chosen],
                self.survival[chosen],
                tuple(self.qubits[place] for place in chosen),
                (subsystem,) * len(chosen),
            )
            for subsystem, chosen in sorted(places.items())
        ]
        return parts or [self]

    def by_length(self, interleaved: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The survivals grouped by the length of their sequences.

        Args:
            interleaved: Whether to take the circuits with the interleaved gate, or those without.

        Returns:
            The distinct lengths, and the mean and the standard deviation of the survival at each.

        Raises:
            InvalidArgumentError: If there are several subsystems. Ask each of :meth:`by_subsystem`.

        >>> import qiskit_markov_errors as qme
        >>> circuits = [qme.benchmarking_circuit(9, seed=seed) for seed in range(3)]
        >>> for circuit in circuits:
        ...     circuit.metadata = {"xval": 9}
        >>> found = qme.sequence_survivals(circuits, dict.fromkeys("XYZ", 0.01))
        >>> [column.round(6).tolist() for column in found.by_length()]
        [[9], [0.832416], [0.0]]
        """
        if len(set(self.subsystems)) > 1:
            raise InvalidArgumentError(
                "The experiment has several subsystems. Take by_length() of each in by_subsystem()."
            )
        chosen = self.interleaved == interleaved
        lengths = np.unique(self.lengths[chosen])
        groups = [self.survival[chosen & (self.lengths == length)] for length in lengths]
        return lengths, np.array([g.mean() for g in groups]), np.array([g.std() for g in groups])

    def __repr__(self) -> str:
        if len(parts := self.by_subsystem()) > 1:
            return "\n".join(f"qubits {list(part.qubits[0])}\n{part!r}" for part in parts)
        rows = [
            f"{length:>8}  {mean:.6f}  {spread:.2e}{'  interleaved' * kind}"
            for kind in (False, True)
            for length, mean, spread in zip(*self.by_length(kind))
        ]
        return "\n".join(["  length  survival  spread", *rows])


def sequence_survivals(
    experiment: Experiment | Iterable[QuantumCircuit], noise: NoiseLike
) -> SequenceSurvivals:
    """The exact chance of recording all zeros in each sequence of a benchmarking experiment.

    This shows the spread between sequences, which a fit hides. Errors act as they are, relaxation
    included, and nothing is twirled. Subsystems that run side by side are analysed together, so
    their crosstalk counts. Waiting counts as it does in a :class:`CircuitChain`.

    Args:
        experiment: A ``StandardRB``, ``InterleavedRB`` or ``LayerFidelity`` of qiskit-experiments,
            with its backend and a seed, or a parallel or batch experiment of those; or its
            circuits in native gates, with the length in ``metadata["xval"]``.
        noise: As for :class:`CircuitChain`.

    Returns:
        The length and the survival of each sequence.

    Raises:
        InvalidArgumentError: If a circuit has no length or no measurement.
        ChainTooLargeError: If a sequence is too wide for an exact answer.

    >>> import qiskit_markov_errors as qme
    >>> circuits = [qme.benchmarking_circuit(9, seed=seed) for seed in range(3)]
    >>> for circuit in circuits:
    ...     circuit.metadata = {"xval": 9}
    >>> found = qme.sequence_survivals(circuits, dict.fromkeys("XYZ", 0.01))
    >>> found.survival.round(6).tolist()
    [0.832416, 0.832416, 0.832416]
    """
    circuits = []
    if hasattr(experiment, "circuits"):
        circuits = _private_api.transpiled_circuits(experiment)
    elif isinstance(experiment, Iterable):
        circuits = list(experiment)
    if not circuits or not all(isinstance(circuit, QuantumCircuit) for circuit in circuits):
        raise InvalidArgumentError(_EXPECTED)
    sequences = [list(_sequences(c.metadata, range(c.num_clbits))) for c in circuits]
    noise_of_gates, coverage = GateNoise(as_rules(noise)), Coverage()
    survival, qubits, waiting = [], [], np.zeros(2)
    for number, circuit in enumerate(tracked(circuits, "Sequences")):
        reading = read(circuit, noise_of_gates, coverage=coverage, checks=True)
        chooser = Chooser(reading.analysable(), _EXACTLY)
        waiting += waiting_weights(reading)
        for sequence in sequences[number]:
            survival.append(_survival(chooser, sequence.clbits, number))
            qubits.append(_qubits(chooser.model.program, sequence.clbits))
    # A short sequence may well have no noisy gate, so the whole experiment is judged.
    warn_on_mismatch(noise_of_gates.rules, coverage)
    warn_of_waiting(*waiting)
    return _gathered([each for row in sequences for each in row], survival, qubits)


class _Sequence(NamedTuple):
    """The part of a circuit that benchmarks one subsystem."""

    metadata: Mapping[str, Any]
    clbits: Sequence[int]
    subsystem: tuple[int, ...]
    qubits: tuple[int, ...]
    """Those that the metadata name, if any."""


def _sequences(
    metadata: Mapping[str, Any],
    clbits: Sequence[int],
    subsystem: tuple[int, ...] = (),
    qubits: Sequence[int] = (),
) -> Iterator[_Sequence]:
    """The sequences of a circuit, from the nested metadata of a composite experiment."""
    if "xval" in metadata:
        yield _Sequence(metadata, clbits, subsystem, tuple(qubits))
        return
    if "composite_metadata" not in metadata:
        raise InvalidArgumentError(_EXPECTED)
    for place, inner in enumerate(metadata["composite_metadata"]):
        own = clbits
        # The parts of a batch have whole circuits to themselves.
        if "composite_clbits" in metadata:
            own = [clbits[index] for index in metadata["composite_clbits"][place]]
            qubits = metadata["composite_qubits"][place]
        yield from _sequences(inner, own, (*subsystem, metadata["composite_index"][place]), qubits)


def _gathered(
    sequences: list[_Sequence], survival: list[float], qubits: list[tuple[int, ...]]
) -> SequenceSurvivals:
    return SequenceSurvivals(
        np.array([sequence.metadata["xval"] for sequence in sequences]),
        np.array([bool(sequence.metadata.get("interleaved")) for sequence in sequences]),
        np.array(survival),
        tuple(qubits),
        tuple(sequence.subsystem for sequence in sequences),
    )


def _qubits(program: Program, clbits: Sequence[int]) -> tuple[int, ...]:
    """The qubits that were measured into some clbits."""
    results = [atom for clbit in clbits for atom in sorted(program.outputs.get(clbit, ()))]
    ops = [program.measurements[atom][0] for atom in results if atom in program.measurements]
    return tuple(program.active[op.qubits[0]] for op in ops)


def _survival(chooser: Chooser, clbits: Sequence[int], number: int) -> float:
    program = chooser.model.program
    written = tuple(sorted(program.outputs.keys() & set(clbits)))
    if not written:
        raise InvalidArgumentError(f"Circuit {number} measures nothing. Add its measurements.")
    answer = chooser.ask(OneOutcome(0, written), strict=True)
    if answer is None:
        problem = f"Circuit {number}, on {program.num_qubits} qubits, has no exact survival."
        way_out = "Benchmark fewer qubits, or pass noise.twirled() of a NoiseSpec."
        raise ChainTooLargeError(" ".join([problem, *chooser.obstacles, way_out]))
    return answer.value.midpoint


def measured_survivals(data: MeasuredData) -> tuple[SequenceSurvivals, int]:
    """The share of each sequence's shots that recorded all zeros, and the fewest shots of any."""
    results: Any = data.data() if hasattr(data, "data") else data
    results = list(results) if isinstance(results, Iterable) else []
    if not results or not all(isinstance(each, Mapping) and each.get("counts") for each in results):
        raise InvalidArgumentError(
            "measured must be the finished ExperimentData of a benchmarking experiment, or its "
            'data(): for each circuit a dictionary with "counts" and "metadata".'
        )
    sequences, survival, shots = [], [], []
    for result in results:
        bits = np.array([list(key.replace(" ", "")[::-1]) for key in result["counts"]])
        times = np.array(list(result["counts"].values()))
        shots.append(int(times.sum()))
        for sequence in _sequences(result.get("metadata", {}), range(bits.shape[1])):
            sequences.append(sequence)
            survival.append(times @ (bits[:, sequence.clbits] == "0").all(axis=1) / times.sum())
    return _gathered(sequences, survival, [each.qubits for each in sequences]), min(shots)
