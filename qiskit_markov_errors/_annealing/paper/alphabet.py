"""The steps of a circuit as group elements, and the gates that may stand for each element."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from ..._algebra import actions, elements, matrices
from ..._algebra.elements import Element
from ..._exceptions import InvalidArgumentError
from ..._noise.rules import Qubits
from ..._program.gate_noise import GateNoise
from ..._program.kinds import touched_qubits
from ..cost import DEAD, fault_probability
from ..search.decompose import clifford_variants
from ..settings import Settings


class Letter(NamedTuple):
    """A gate on some qubits of the register, and its element if it is a Clifford."""

    operation: Any
    wires: Qubits
    element: Element | None

    @property
    def label(self) -> str | None:
        """That of the gate."""
        return getattr(self.operation, "label", None)

    @property
    def key(self) -> tuple[Element | None, str, Qubits]:
        """It is the same for letters that can stand for each other."""
        return self.element, self.operation.name, self.wires


class Alphabet:
    """``word`` has a letter for each step; ``pairs`` are the steps that may change with the next.

    ``letters`` has the gates for each element. If the alphabet ``is_open``, any Clifford is a gate.
    """

    def __init__(self, circuit: QuantumCircuit, noise: GateNoise, settings: Settings) -> None:
        gate_set, moves = settings.gate_set, settings.moves
        self._circuit, self.noise = circuit, noise
        index_of = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        is_wide = circuit.num_qubits > elements.MAX_QUBITS
        self.qubits = touched_qubits(circuit) if is_wide else list(range(circuit.num_qubits))
        self.width = len(self.qubits)
        if self.width > elements.MAX_QUBITS:
            raise InvalidArgumentError(
                f"moves={moves!r} works on at most {elements.MAX_QUBITS} qubits, and the circuit "
                f"uses {self.width}. Use moves='window'."
            )
        self.places = [
            p
            for p, i in enumerate(circuit.data)
            if i.qubits
            and (i.name == "delay" or isinstance(i.operation, Gate | Clifford) or i.name == "pauli")
        ]
        self.word = [
            self._letter(i.operation, tuple(self.qubits.index(index_of[q]) for q in i.qubits))
            for i in (circuit.data[place] for place in self.places)
        ]
        # Without a gate set, a Clifford on the whole register is a gate if the noise knows of it.
        whole = elements.as_clifford(elements.identity(self.width))
        rules = noise.rules
        covered = noise.covers_every_gate or bool(rules.functions) or whole.name in rules.names
        ambient_only = bool(rules.rules) and all(rule.kind != "gate" for rule in rules.rules)
        self.is_open = gate_set is None and moves != "gate_set" and (covered or ambient_only)
        self.is_open &= not settings.is_routed
        self._needs_noise = not ambient_only and not rules.state_dependent
        offered: list[Letter] = []
        if not self.is_open:
            offered += (
                self._default_letters() if gate_set is None else self._given_letters(gate_set)
            )
        if settings.is_routed:
            offered = self._on_known_pairs(offered)
        labels = {letter.label for letter in offered} | {None}
        movable = [
            letter.element is not None
            and letter.operation.name != "delay"
            and letter.label in labels
            for letter in self.word
        ]
        self.pairs = [
            s
            for s in range(len(self.word) - 1)
            if movable[s] and movable[s + 1] and self.places[s] + 1 == self.places[s + 1]
        ]
        self.letters: dict[Element, list[Letter]] = {}
        for letter in offered:
            if letter.element is not None:
                self.letters.setdefault(letter.element, []).append(letter)

    def _letter(self, operation: Any, wires: Qubits) -> Letter:
        if operation.name == "delay":
            return Letter(operation, wires, elements.identity(self.width))
        unbound = isinstance(operation, Gate) and operation.is_parameterized()
        action = None if unbound else actions.of_operation(operation)
        if action is None or action.pullback is None:
            return Letter(operation, wires, None)
        return Letter(operation, wires, elements.of_action(action, wires, self.width))

    def _on_known_pairs(self, letters: list[Letter]) -> list[Letter]:
        """Those that keep to the pairs and directions which the input uses or the noise names."""
        used = {letter.wires for letter in self.word}
        named = {rule.qubits for rule in self.noise.rules.rules}
        return [
            letter
            for letter in letters
            if len(letter.wires) == 1
            or letter.wires in used
            or tuple(self.qubits[wire] for wire in letter.wires) in named
        ]

    def _is_known(self, letter: Letter) -> bool:
        """Whether the noise gives this gate an error and does not make it dead."""
        qubits = tuple(self.qubits[wire] for wire in letter.wires)
        try:
            error = self.noise.of_operation(letter.operation, qubits)
        except InvalidArgumentError:
            return False
        return not self._needs_noise if error is None else fault_probability(error) <= DEAD

    def _everywhere(self, gate: Any) -> Iterator[Letter]:
        """A gate on each choice of wires. A user's own gate on all of them keeps their order."""
        is_standard = isinstance(gate, Gate) and gate.name in actions.standard_gates()
        if gate.num_qubits == self.width and not is_standard:
            yield self._letter(gate, tuple(range(self.width)))
            return
        for wires in permutations(range(self.width), gate.num_qubits):
            yield self._letter(gate, wires)

    def _default_letters(self) -> Iterator[Letter]:
        used = {letter.key: letter for letter in self.word}
        plain = [
            own for own in used.values() if own.operation.name != "delay" and own.label is None
        ]
        yield from plain
        names = self.noise.rules.names | {letter.operation.name for letter in plain} | {"id"}
        gates = [gate for name in sorted(names) for gate, _ in clifford_variants(name).values()]
        gates += [
            Clifford.from_matrix(rule.unitary)
            for rule in self.noise.rules.rules
            if rule.unitary is not None and actions.Action(rule.unitary).pullback is not None
        ]
        for letter in (letter for gate in gates for letter in self._everywhere(gate)):
            if letter.key not in used and self._is_known(letter):
                yield letter

    def _given_letters(self, gate_set: Any) -> Iterator[Letter]:
        for given in gate_set:
            gates = [given.to_gate() if isinstance(given, QuantumCircuit) else given]
            if isinstance(given, str):
                gates = [gate for gate, _ in clifford_variants(given.lower()).values()]
                gates = gates or [actions.standard_gates().get(given.lower())]
            gates = [gate for gate in gates if isinstance(gate, Gate | Clifford)]
            letters = [letter for gate in gates for letter in self._everywhere(gate)]
            if not letters or letters[0].element is None:
                raise InvalidArgumentError(
                    f"gate_set has {given!r}, which is no Clifford gate on at most {self.width} "
                    "qubits."
                )
            # The user chose the gate, but not the qubits where the noise has forgotten it.
            yield from [letter for letter in letters if self._is_known(letter)] or letters

    def spellings(self, element: Element) -> list[Letter]:
        """The gates that may stand for an element."""
        if self.is_open and element not in self.letters:
            letter = Letter(elements.as_clifford(element), tuple(range(self.width)), element)
            self.letters[element] = [letter] if self._is_known(letter) else []
        return self.letters.get(element, [])

    def circuit(self, word: list[Letter]) -> QuantumCircuit:
        """The circuit with other steps, and the global phase of the original."""
        result, data = self._circuit.copy_empty_like(), list(self._circuit.data)
        old = new = np.eye(2**self.width, dtype=complex)
        for place, before, after in zip(self.places, self.word, word):
            if after.operation is not before.operation or after.wires != before.wires:
                qubits = [result.qubits[self.qubits[wire]] for wire in after.wires]
                data[place] = CircuitInstruction(after.operation.copy(), qubits)
            if before.element is not None and before.operation.name != "delay":
                old, new = self._matrix(before) @ old, self._matrix(after) @ new
        result.data = data
        result.global_phase += np.angle(np.vdot(new, old))
        return result

    def _matrix(self, letter: Letter) -> np.ndarray:
        return matrices.embed(Operator(letter.operation).data, letter.wires, self.width)
