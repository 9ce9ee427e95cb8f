"""Joining pieces into a network.

A wire is an index of size 4, for the expectation values of I, X, Z and Y. A classical bit is an
index of size 2 that all its users share.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._algebra import matrices, transfer
from ..._algebra.actions import Action
from ..._noise.channels import Channel, PauliChannel, kraus_of, rest
from ..._program.formulas import TRUE, Formula, Logic, atoms, is_negated, of_atom
from ..._program.program import Measurement
from ..._program.start import Block
from ..._program.unbound import Unbound
from .blocks import Blocks, Product, Recording, Term, if_true
from .network import DERIVATIVE, ROW, RUN, Network, Recipe, Tensor
from .pieces import MAX_TRANSFER_QUBITS, Cone, Piece, Varied, measurement_of

ZERO_STATE = np.array([1.0, 0, 1, 0])
_TRACE = np.array([1.0, 0, 0, 0])
_SIGNS = np.array([[1.0, 1], [1, -1]])
_AND = np.array([[[1.0, 1], [1, 0]], [[0, 0], [0, 1]]])
# The widest state or Pauli channel that is written as one table over the Paulis.
_MAX_TABLE_QUBITS = 6
# Each factor multiplies all derivatives of its product, so a long product is cut into several.
_MOST_VARIABLES = 24


@dataclass
class _OpenProduct:
    """Gates on one qubit or two that will become one tensor, and that later gates may yet join."""

    terms: list[Term]
    variables: tuple[int, ...]
    condition: Formula
    qubits: tuple[int, ...]
    place: int = -1
    """Where its tensor will stand."""

    def accepts(self, condition: Formula) -> bool:
        fits = condition in (TRUE, self.condition) or self.condition == TRUE
        return fits and len(self.variables) < _MOST_VARIABLES

    def multiply(self, term: Term, variables: tuple[int, ...], condition: Formula) -> None:
        self.terms.append(term)
        self.variables += variables
        if condition != TRUE:
            self.condition = condition


class Wiring:
    """Takes the start and the pieces of a light cone, and then what to do with the ends."""

    def __init__(
        self,
        start: Sequence[Block],
        cone: Cone,
        logic: Logic,
        blocks: Blocks,
        values_index: int = RUN,
    ) -> None:
        self.qubit_of: dict[int, int] = {}
        """The qubit of each index that is a wire."""
        self._logic, self._values_index = logic, values_index
        self._blocks, self._transfers = blocks, blocks.transfers
        self._recorded = cone.atoms
        self._count = ROW
        self._tensors: list[Tensor] = []
        self._wires: dict[int, int] = {}
        self._bits: dict[Formula, int] = {}
        self._undefined: list[Formula] = []
        # What has happened on each qubit since its wire: a pair's product, and then its own.
        self._pairs: dict[int, _OpenProduct] = {}
        self._singles: dict[int, _OpenProduct] = {}
        self._diagonals: dict[tuple[int, ...], int] = {}
        for block in start:
            if not cone.qubits.isdisjoint(block.qubits):
                self._state(block, [self._new_wire(qubit) for qubit in block.qubits], 1.0)
        for qubit in sorted(cone.qubits - self._wires.keys()):
            self.add(ZERO_STATE, self._new_wire(qubit))
        for piece in cone.pieces:
            self._apply(piece)

    def new_index(self) -> int:
        """An index that no tensor has yet."""
        self._count += 1
        return self._count

    def add(self, data: np.ndarray, *indices: int) -> None:
        """Add a tensor."""
        self._tensors.append(Tensor(data, indices))

    def add_tensor(self, tensor: Tensor) -> None:
        """Add a tensor that may have variables."""
        self._tensors.append(tensor)

    def end(self, qubit: int) -> int:
        """The last wire of a qubit, which the caller must close or leave open."""
        self._settle(qubit)
        return self._wires.pop(qubit)

    def project(self, block: Block) -> None:
        """Close some qubits with their overlap with a state."""
        self._state(block, [self.end(qubit) for qubit in block.qubits], 0.5)

    def network(self, open_indices: Iterable[int] = ()) -> Network:
        """The network, with the remaining qubits traced out."""
        for qubit in list(self._wires):
            self.add(_TRACE, self.end(qubit))
        return Network(self._tensors, tuple(open_indices))

    def bit(self, formula: Formula) -> int:
        """The index that holds the value of a formula."""
        index = self._bit_index(formula)
        # A loop and not recursion, since a wide condition is a long chain of products.
        while self._undefined:
            new = self._undefined.pop()
            if new == TRUE or len(new) != 1:
                self._tie(new, self._bits[new])
            elif factors := self._logic.factors.get(max(new)):
                self.add(_AND, self._bits[new], *map(self._bit_index, factors))
        return index

    def open_bit(self, formula: Formula) -> int:
        """A new index for the value of a formula, to be left open."""
        index = self.new_index()
        self.add(np.eye(2), index, self.bit(formula))
        return index

    def _bit_index(self, formula: Formula) -> int:
        if formula not in self._bits:
            self._bits[formula] = self.new_index()
            self._undefined.append(formula)
        return self._bits[formula]

    def _tie(self, formula: Formula, index: int) -> None:
        """Make an index equal to a parity of atoms.

        With a new index k, the sum of (−1)^(k·(index + parity)) / 2 is 1 if they agree, and else 0.
        It is a product with one factor for each atom, which a plan may take in any order.
        """
        dual = self.new_index()
        self.add(_SIGNS[::-1] / 2 if is_negated(formula) else _SIGNS / 2, index, dual)
        for atom in atoms(formula):
            self.add(_SIGNS, self._bit_index(of_atom(atom)), dual)

    def _new_wire(self, qubit: int) -> int:
        index = self._wires[qubit] = self.new_index()
        self.qubit_of[index] = qubit
        return index

    def _apply(self, piece: Piece) -> None:
        content, qubits, condition, _ = piece
        measurement = measurement_of(content)
        if measurement is not None and measurement.atom in self._recorded:
            self._record(piece, measurement.atom)
        elif isinstance(content, PauliChannel) and len(qubits) > 1 and not self._joins(qubits):
            self._pauli_channel(content, qubits, condition)
        elif len(qubits) == 1:
            self._on_one(piece)
        elif len(qubits) == 2:
            self._on_two(piece)
        elif len(qubits) <= MAX_TRANSFER_QUBITS:
            self._settle(*qubits)
            self._tensors.append(self._tensor(_alone(piece)))
        else:
            assert isinstance(content, Action | Channel)
            self._kraus(content, qubits, condition)

    def _joins(self, qubits: tuple[int, ...]) -> bool:
        """Whether the qubits are a pair whose product is still open."""
        product = self._pairs.get(qubits[0])
        return len(qubits) == 2 and product is not None and product is self._pairs.get(qubits[1])

    def _on_one(self, piece: Piece) -> None:
        content, (qubit,), condition, variables = piece
        product = self._singles.get(qubit)
        if product is not None and product.accepts(condition):
            product.multiply(Term(content, condition != TRUE), variables, condition)
            return
        if product is not None:
            self._settle(qubit)
        self._singles[qubit] = _alone(piece)

    def _on_two(self, piece: Piece) -> None:
        content, qubits, condition, own_variables = piece
        before: list[Product] = [(), ()]
        variables: tuple[int, ...] = ()
        for place, qubit in enumerate(qubits):
            single = self._singles.get(qubit)
            if single is not None and single.condition in (TRUE, condition):
                before[place] = tuple(self._singles.pop(qubit).terms)
                variables += single.variables
            elif single is not None:
                self._settle(qubit)
        term = Term(content, condition != TRUE, (before[0], before[1]))
        variables += own_variables
        if self._joins(qubits) and (product := self._pairs[qubits[0]]).accepts(condition):
            product.multiply(Term(*term[:3], product.qubits != qubits), variables, condition)
            return
        for qubit in qubits:
            self._settle_pair(qubit)
        product = _OpenProduct([term], variables, condition, qubits, len(self._tensors))
        self._pairs[qubits[0]] = self._pairs[qubits[1]] = product
        # This only holds the place.
        self.add(_TRACE)

    def _settle_pair(self, qubit: int) -> None:
        product = self._pairs.get(qubit)
        if product is not None:
            for its in product.qubits:
                del self._pairs[its]
            self._tensors[product.place] = self._tensor(product)

    def _settle(self, *qubits: int) -> None:
        """Turn the open products on some qubits into tensors, which brings the wires up to date."""
        for qubit in qubits:
            self._settle_pair(qubit)
            if qubit in self._singles:
                tensor = self._tensor(self._singles.pop(qubit))
                self._tensors.append(tensor)

    def _tensor(self, product: _OpenProduct) -> Tensor:
        block, variables = tuple(product.terms), product.variables
        data = self._blocks.data(block)
        leading, shape = self._leading(data.shape[:-2], product.condition)
        inputs = [self._wires[qubit] for qubit in reversed(product.qubits)]
        outputs = [self._new_wire(qubit) for qubit in reversed(product.qubits)]
        data = data.reshape(shape + (4,) * 2 * len(inputs))
        if variables:
            leading = (DERIVATIVE, *leading[1:])
        return Tensor(
            data, (*leading, *outputs, *inputs), variables, self._recipe(block, variables)
        )

    def _recipe(self, block: Hashable, variables: tuple[int, ...]) -> Recipe | None:
        """Only tensors whose variables have values are ever worked out again."""
        return Recipe(block) if variables and len(self._transfers.point) else None

    def _leading(
        self, shape: tuple[int, ...], condition: Formula
    ) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The indices and the sizes of the axes for runs and for a condition, where they exist."""
        indices, sizes = [], []
        if len(shape) == 2:
            indices.append(self._values_index)
            sizes.append(shape[0])
        if condition != TRUE:
            indices.append(self.bit(condition))
            sizes.append(2)
        return tuple(indices), tuple(sizes)

    def _record(self, piece: Piece, atom: int) -> None:
        content, (qubit,), condition, variables = piece
        assert isinstance(content, Measurement | Varied)
        self._settle(qubit)
        leading = [DERIVATIVE] if variables else []
        result = self.bit(of_atom(atom))
        if condition != TRUE:
            leading.append(self.bit(condition))
        block, before = Recording(content, condition != TRUE), self._wires[qubit]
        indices = (*leading, result, self._new_wire(qubit), before)
        recipe = self._recipe(block, variables)
        self._tensors.append(Tensor(self._blocks.data(block), indices, variables, recipe))

    def _pauli_channel(
        self, channel: PauliChannel, qubits: tuple[int, ...], condition: Formula
    ) -> None:
        """A Pauli channel is diagonal, so it hangs on the wires and makes no new ones."""
        self._settle(*qubits)
        wires = [self._wires[qubit] for qubit in qubits]
        switch = [] if condition == TRUE else [self.bit(condition)]
        if len(qubits) > _MAX_TABLE_QUBITS:
            term, weights = self.new_index(), np.append(rest(channel), channel.probabilities)
            if switch:
                weights = np.array([np.arange(len(weights)) == 0, weights])
            self.add(weights, *switch, term)
            for wire, codes in zip(wires, channel.codes.T):
                self.add(transfer.COMMUTES[np.append(0, codes)], term, wire)
            return
        table = transfer.pauli_eigenvalues(channel.codes, channel.probabilities)
        table = table.reshape((4,) * len(qubits))
        if switch:
            table = np.array([np.ones_like(table), table])
        indices = (*switch, *reversed(wires))
        place = self._diagonals.setdefault(indices, len(self._tensors))
        if place == len(self._tensors):
            self.add(table, *indices)
        else:
            self._tensors[place] = Tensor(self._tensors[place].data * table, indices)

    def _kraus(
        self, content: Action | Channel, qubits: tuple[int, ...], condition: Formula
    ) -> None:
        """A wide gate or channel acts on the kets and on the bras, and not on Paulis."""
        if isinstance(content, Unbound):
            stack = self._transfers.unitaries(content)[:, None, None]
        else:
            stack = content.matrix[None] if isinstance(content, Action) else kraus_of(content)
        if condition != TRUE:
            nothing = np.zeros(stack.shape[-3:])
            nothing[0] = np.eye(stack.shape[-1])
            stack = if_true(stack, nothing)
        self._settle(*qubits)
        leading, shape = self._leading(stack.shape[:-3], condition)
        stack = stack.reshape(*shape, -1, *(2,) * 2 * len(qubits))
        inputs = [self._wires[qubit] for qubit in qubits]
        in_kets, in_bras = self._kets_and_bras(inputs, matrices.pauli_basis(1) / 2)
        outputs = [self._new_wire(qubit) for qubit in qubits]
        kets, bras = self._kets_and_bras(outputs, matrices.pauli_basis(1).conj())
        term = self.new_index()
        self.add(stack, *leading, term, *kets, *in_kets)
        self.add(stack.conj(), *leading, term, *bras, *in_bras)

    def _kets_and_bras(self, wires: list[int], basis: np.ndarray) -> tuple[list[int], list[int]]:
        """Two indices of size 2 for each wire, the last wire first."""
        kets, bras = [self.new_index() for _ in wires], [self.new_index() for _ in wires]
        for wire, ket, bra in zip(reversed(wires), kets, bras):
            self.add(basis, wire, ket, bra)
        return kets, bras

    def _state(self, block: Block, wires: list[int], scale: float) -> None:
        """The expectation values of the Paulis in a state, times ``scale`` for each qubit."""
        vector, width = block.state.vector, len(wires)
        if width <= _MAX_TABLE_QUBITS:
            table = transfer.of_state(vector) * scale**width
            self.add(table.reshape((4,) * width), *reversed(wires))
            return
        kets, bras = self._kets_and_bras(wires, scale * matrices.pauli_basis(1).conj())
        self.add(vector.reshape((2,) * width), *kets)
        self.add(vector.conj().reshape((2,) * width), *bras)


def _alone(piece: Piece) -> _OpenProduct:
    content, qubits, condition, variables = piece
    return _OpenProduct([Term(content, condition != TRUE)], variables, condition, qubits)
