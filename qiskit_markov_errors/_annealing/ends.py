"""What a rewriting must preserve at the two ends of a circuit, and where it may leave qubits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qiskit.circuit import QuantumCircuit

from .._chains.observables import Observable, Observables, PauliSums, pauli_sums
from .._exceptions import InvalidArgumentError, brief
from .._program.kinds import is_measurement
from .._program.program import Program
from .instructions import flattened

PreserveLike: TypeAlias = str | Observable | Observables
_KINDS = ("operator", "state", "counts")


def kind_of(preserve: PreserveLike) -> str:
    """``"operator"``, ``"state"``, ``"counts"`` or ``"observables"``."""
    if isinstance(preserve, str) and preserve in _KINDS:
        return preserve
    if preserve is None or (isinstance(preserve, str) and set(preserve) - set("IXYZ01+-rli")):
        raise InvalidArgumentError(
            f"preserve must be one of {list(_KINDS)} or observables, but it is {brief(preserve)}."
        )
    return "observables"


class Preserved(NamedTuple):
    """A ``preserve`` argument, for one circuit."""

    kind: str = "operator"
    observables: PauliSums | None = None
    places: Sequence[int] = ()
    """The qubit on which each qubit of the user's circuit ends."""

    @classmethod
    def checked(
        cls, preserve: PreserveLike, circuit: QuantumCircuit, places: Sequence[int]
    ) -> Preserved:
        """The argument, provided that it has a meaning."""
        kind, observables, width = kind_of(preserve), None, len(places)
        if kind == "counts" and not measures(circuit):
            raise InvalidArgumentError(
                'preserve="counts" needs measurements, and the circuit has none. Add them, for '
                'example with measure_all(), or preserve "state" or your observables.'
            )
        if kind == "observables":
            observables = pauli_sums(preserve, Program([], 0, list(range(width)), width, []))
            if not observables.weights.shape[0]:
                raise InvalidArgumentError("preserve is an empty list. Name some observable.")
        return cls(kind, observables, places)

    @property
    def is_from_zeros(self) -> bool:
        """Whether the circuit need only be right when all qubits start in 0."""
        return self.kind != "operator"

    def in_turn(self) -> list[Preserved]:
        """What to search for. The operator comes first, so that a freedom never makes it worse."""
        return [Preserved(), self] if self.is_from_zeros else [self]


def measures(circuit: QuantumCircuit) -> bool:
    """Whether a circuit records anything."""
    return any(each.clbits and is_measurement(each) for _, _, each in flattened(circuit))


@dataclass(frozen=True)
class Ends:
    """All that the search knows of what comes before a circuit and after it.

    By default it knows nothing, so it keeps the whole operator and counts every error. The blocks
    of control flow are always rewritten so.
    """

    preserved: Preserved = Preserved()  # noqa: RUF009
    negligible: float = 0.0
    """A rotation of several qubits may be left out if its angle is at most this."""
    may_permute: bool = False
    """Whether the result need only be the same up to a ``Permutation``."""
    measured: frozenset[int] = frozenset()
    """The qubits that are measured afterward, on whichever qubits they then are."""
    ideal: Program | None = None
    """The circuit with its initial state, if errors that leave its state alone are harmless."""
    only_outcomes: bool = False
    """Whether errors are harmless too if they only lead to outcomes that ``ideal`` can give."""


class Permutation(NamedTuple):
    """What started or ended on qubit q in the input now does so on ``starts[q]``, ``stops[q]``."""

    starts: list[int]
    stops: list[int]

    def embedded(self, qubits: list[int], num_qubits: int) -> Permutation:
        """The same on some qubits of a larger register."""
        whole = Permutation(list(range(num_qubits)), list(range(num_qubits)))
        for qubit, start, stop in zip(qubits, self.starts, self.stops):
            whole.starts[qubit], whole.stops[qubit] = qubits[start], qubits[stop]
        return whole
