"""A program as pieces that each become one transfer matrix or tensor."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._algebra import transfer
from ..._algebra.actions import Action
from ..._noise.channels import Channel, ErrorChannel, PauliChannel, transfer_of
from ..._program.decompose import clifford_parts
from ..._program.formulas import TRUE, Formula, Logic
from ..._program.program import Measurement, Op
from ..._program.start import Block
from ..._program.unbound import Unbound, Values

# Anything wider has too large a transfer matrix.
MAX_TRANSFER_QUBITS = 4
_RESET = np.array([[1.0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]])
# The projectors on 0 and on 1.
PROJECTORS = (
    np.array([[[1, 0, sign, 0], [0, 0, 0, 0], [sign, 0, 1, 0], [0, 0, 0, 0]] for sign in (1, -1)])
    / 2
)


class Noisy(NamedTuple):
    """A gate on one or two qubits and its error. Either may be missing."""

    action: Action | None
    error: ErrorChannel | None


class Reset:
    """Puts a qubit in 0."""


class Varied:
    """An error, or a measurement with its noise, that depends on variables. It must be hashable."""

    measurement: Measurement | None = None

    def derivatives(self, transfers: Transfers) -> np.ndarray:
        """The transfer matrix, and then its derivative by each of its piece's variables.

        For a measurement, each of these is a pair of matrices, as ``Transfers.by_result`` gives.
        """
        raise NotImplementedError


Content = Noisy | Action | Channel | Measurement | Reset | Varied
RESET = Reset()


def measurement_of(content: Content) -> Measurement | None:
    """The measurement that the content is or stands for."""
    if isinstance(content, Varied):
        return content.measurement
    return content if isinstance(content, Measurement) else None


class Piece(NamedTuple):
    """Something that acts on some qubits if a condition holds."""

    content: Content
    qubits: tuple[int, ...]
    condition: Formula = TRUE
    variables: tuple[int, ...] = ()
    """For ``Varied`` content, the numbers of its variables."""


def of_ops(ops: Iterable[Op]) -> Iterator[Piece]:
    """The pieces of some operations, in order."""
    for op in ops:
        qubits, condition = op.qubits, op.condition
        if op.measurement:
            yield Piece(op.measurement, qubits, condition)
        elif op.is_reset:
            yield Piece(RESET, qubits, condition)
        elif len(qubits) == 1 or (op.action and len(qubits) == 2):
            yield Piece(Noisy(op.action, op.error), qubits, condition)
        else:
            if op.action:
                yield from _of_gate(op.action, qubits, condition)
            for channel, positions in op.error.factors if op.error else ():
                yield Piece(channel, tuple([qubits[p] for p in positions]), condition)


def _of_gate(action: Action, qubits: tuple[int, ...], condition: Formula) -> Iterator[Piece]:
    if len(qubits) > MAX_TRANSFER_QUBITS and action.pullback is not None and not action.deviation:
        for part, on in clifford_parts(action, qubits):
            yield Piece(part, on, condition)
    else:
        yield Piece(action, qubits, condition)


def of_start(blocks: Iterable[Block]) -> tuple[list[Block], list[Piece]]:
    """The blocks that are given by amplitudes, and the gates that prepare the others."""
    given, gates = [], list[Piece]()
    for block in blocks:
        if block.state.has_amplitudes:
            given.append(block)
        else:
            assert block.state.preparation is not None
            gates += _of_gate(block.state.preparation, block.qubits, TRUE)
    return given, gates


def undone(pieces: list[Piece]) -> list[Piece]:
    """The perfect gates that undo those of some pieces."""
    inverses: dict[Action, Action] = {}
    found = []
    for content, qubits, _, _ in reversed(pieces):
        action = content.action if isinstance(content, Noisy) else content
        if isinstance(action, Action):
            if action not in inverses:
                inverses[action] = Action(action.matrix.conj().T)
            found.append(Piece(inverses[action], qubits))
    return found


class Cone(NamedTuple):
    """What can affect some qubits and bits at the end."""

    pieces: list[Piece]
    qubits: set[int]
    atoms: set[int]


def light_cone(
    pieces: list[Piece], logic: Logic, qubits: Iterable[int], formulas: Iterable[Formula]
) -> Cone:
    """Leave out what only acts on things that are traced out, so that it is never converted."""
    live, atoms, kept = set(qubits), logic.underlying(formulas), []
    for piece in reversed(pieces):
        content, on, condition, _ = piece
        if live.isdisjoint(on):
            measurement = measurement_of(content)
            if measurement is None or measurement.atom not in atoms:
                continue
        if type(content) is PauliChannel and not live.issuperset(on):
            inside = [place for place, qubit in enumerate(on) if qubit in live]
            marginal = PauliChannel(content.codes[:, inside], content.probabilities)
            piece = Piece(marginal, tuple([on[place] for place in inside]), condition)
        live.update(piece.qubits)
        if condition != TRUE:
            logic.newly_underlying([condition], atoms)
        kept.append(piece)
    return Cone(kept[::-1], live, atoms)


class Transfers:
    """The transfer matrices of pieces, each worked out once.

    That of an unbound gate has the shape (runs, 1, 4ⁿ, 4ⁿ), and that of ``Varied`` content has its
    derivatives in place of the runs. The second axis is kept for conditions.
    """

    def __init__(self, values: Values | None = None, point: np.ndarray | None = None) -> None:
        self.point = np.zeros(0) if point is None else point
        """The value of each variable, for ``Varied`` content that has values."""
        self._values = values
        self._known: dict[object, np.ndarray] = {RESET: _RESET}

    def of(self, content: Content | ErrorChannel) -> np.ndarray:
        """The matrix. That of a measurement is for one whose result is not looked at."""
        found = self._known.get(content)
        if found is None:
            found = self._known[content] = self._convert(content)
        return found

    def unitaries(self, gate: Unbound) -> np.ndarray:
        """The unitary of an unbound gate in each run."""
        assert self._values is not None
        return gate.matrices(self._values)

    def _convert(self, content: Content | ErrorChannel) -> np.ndarray:
        assert not isinstance(content, Reset)
        if isinstance(content, Measurement):
            return self.by_result(content).sum(axis=0)
        if isinstance(content, Varied):
            layers = content.derivatives(self)
            return (layers.sum(axis=1) if content.measurement else layers)[:, None]
        if isinstance(content, Noisy):
            if content.action and content.error:
                return self.of(content.error) @ self.of(content.action)
            only = content.action or content.error
            return np.eye(4) if only is None else self.of(only)
        if isinstance(content, Unbound):
            return transfer.of_unitary(self.unitaries(content))[:, None]
        if isinstance(content, Action | ErrorChannel):
            return content.transfer
        return transfer_of(content)

    def by_result(self, measurement: Measurement) -> np.ndarray:
        """What a measurement does to its qubit when it records 0, and when it records 1."""
        up, down = measurement.readout
        maps = np.tensordot([[1 - up, down], [up, 1 - down]], PROJECTORS, 1)
        return maps if measurement.error is None else maps @ self.of(measurement.error)
