"""The objective of a word as two of its letters change."""

from __future__ import annotations

import logging
import math
from operator import mul
from typing import Any, Protocol

import numpy as np

from ..._algebra import elements, matrices
from ..._algebra.actions import Action
from ..._algebra.elements import Element
from ..._methods.readouts import basis_outcomes, with_readout
from ..._methods.syndromes.walsh import transform
from ..._noise.channels import ErrorChannel
from ..._noise.rules import Qubits
from ..._program.program import Program
from ..objectives import Objective
from .alphabet import Alphabet, Letter

_MOST_PATH_WORK = 300_000
_LEAST_LOCAL_VALUE = 1e-6


class Scorer(Protocol):
    """Holds a word and its ``value``."""

    word: list[Letter]
    value: float

    def propose(self, step: int, first: Letter, second: Letter) -> float:
        """The value with these letters at ``step`` and the next."""

    def accept(self) -> None:
        """Keep the last proposal."""


class ExactScorer:
    """Scores the whole circuit for each proposal, which works for every objective."""

    def __init__(self, alphabet: Alphabet, objective: Objective) -> None:
        self._alphabet, self._objective = alphabet, objective
        self.word, self.value = list(alphabet.word), objective.before.value
        self._proposed = self.word, self.value
        self._known: dict[tuple[int, ...], float] = {}

    def propose(self, step: int, first: Letter, second: Letter) -> float:
        """The value with these letters at ``step`` and the next."""
        word = [*self.word[:step], first, second, *self.word[step + 2 :]]
        key = tuple(map(id, word))
        if key not in self._known:
            self._known[key] = self._objective.cost(self._alphabet.circuit(word)).value
        self._proposed = word, self._known[key]
        return self._known[key]

    def accept(self) -> None:
        """Keep the last proposal."""
        self.word, self.value = self._proposed


class LocalScorer:
    """Scores only the two steps, for Pauli noise and a stabilizer start.

    Each step multiplies the mean of each ideal stabilizer by an eigenvalue of its noise. The
    objectives are 1 minus a weighted sum of those products, or of the product of their means.
    """

    def __init__(self, alphabet: Alphabet, objective: Objective) -> None:
        self._alphabet, self._name = alphabet, objective.name
        self._eigenvalues: dict[Any, list[float]] = {}
        self._of_errors: dict[Any, list[float]] = {}
        self.word = list(alphabet.word)
        width = alphabet.width
        start, start_factor = self._start(objective.ends.ideal)
        self._states = [start]
        for letter in self.word:
            element = letter.element or elements.identity(width)
            self._states.append(elements.then(self._states[-1], element))
        self._weights = [1 / 2**width] * 2**width if self._name == "error" else [1.0]
        if self._name == "failure":
            self._weights = self._success_weights(objective)
        self._factors = [
            self._factor(step, *pair) for step, pair in enumerate(zip(self.word, self._states[1:]))
        ]
        self._total = np.prod([self._merged(start_factor), *self._factors], axis=0).tolist()
        self.value = 1 - math.fsum(map(mul, self._weights, self._total))
        self._proposed: tuple[Any, ...] = ()

    def _start(self, program: Program | None) -> tuple[Element, np.ndarray]:
        """The stabilizers before the first letter, and what noise has left of each by then."""
        alphabet, width = self._alphabet, self._alphabet.width
        identity = elements.identity(width)
        stabilizers = tuple(identity[4 * int(f"{mask:b}", 4)] for mask in range(2**width))
        factor = np.ones(2**width)
        if program is None:
            return stabilizers, factor
        parts: list[tuple[Action | None, Qubits, ErrorChannel | None]]
        parts = [(block.state.preparation, block.qubits, None) for block in program.start]
        # These come before the first step, as do the gates that Aer makes of ``initialize``.
        parts += [(op.action, op.qubits, op.error) for op in program.ops if op.time == 0]
        for action, qubits, error in parts:
            on = tuple(program.active[qubit] for qubit in qubits)
            if action is not None:
                wires = [alphabet.qubits.index(qubit) for qubit in on]
                stabilizers = elements.then(stabilizers, elements.of_action(action, wires, width))
            if error is not None:
                factor *= np.take(self._eigenvalues_of(((error, on),)), stabilizers)
        return stabilizers, factor

    def _success_weights(self, objective: Objective) -> list[float]:
        """P[success] is linear in the state, which is a sum of the final stabilizers."""
        program, width = objective.ends.ideal, self._alphabet.width
        assert program is not None
        measured = list(program.measurements.values())
        wires = [self._alphabet.qubits.index(program.active[op.qubits[0]]) for op, _ in measured]
        records = basis_outcomes(width, wires)
        signed = np.array(self._states[-1])
        diagonals = [
            matrices.pauli_matrix(codes).diagonal().real
            for codes in matrices.pauli_codes(signed >> 1, width)
        ]
        parts = [
            np.bincount(records, (-1.0) ** sign * row / 2**width, 2 ** len(wires))
            for sign, row in zip(signed & 1, diagonals)
        ]
        possible, flips = np.sum(parts, axis=0) > 1e-9, [its.flips for _, its in measured]
        return [with_readout(part, flips)[possible].sum() for part in parts]

    def _step_eigenvalues(self, step: int, letter: Letter) -> list[float]:
        alphabet, qubits = self._alphabet, self._alphabet.qubits
        on = tuple(qubits[wire] for wire in letter.wires)
        errors = alphabet.noise.of_step(letter.operation, on, step, max(qubits) + 1)
        return self._eigenvalues_of(tuple(errors))

    def _eigenvalues_of(self, errors: tuple[tuple[ErrorChannel, Qubits], ...]) -> list[float]:
        """The eigenvalue of some errors, taken together, on each signed Pauli."""
        alphabet, qubits = self._alphabet, self._alphabet.qubits
        if errors not in self._of_errors:
            every, values = np.arange(4**alphabet.width), np.ones(4**alphabet.width)
            swapped = (every & 0x155) << 1 | (every & 0x2AA) >> 1
            for error, on in errors:
                for channel, positions in error.paulis if set(on) <= set(qubits) else ():
                    wires = np.array([qubits.index(on[position]) for position in positions])
                    indices = channel.codes.astype(int) @ 4**wires
                    table = np.bincount(indices, channel.probabilities, len(every))
                    kept = 0 if self._name == "any_fault" else transform(table)[swapped]
                    values *= 1 - table.sum() + kept
            # A proposal divides by the factors that it replaces.
            values[np.abs(values) < 1e-12] = 1e-12
            self._of_errors[errors] = np.repeat(values, 2).tolist()
        return self._of_errors[errors]

    def _factor(self, step: int, letter: Letter, stabilizers: tuple[int, ...]) -> Any:
        key = (step, id(letter))
        if key not in self._eigenvalues:
            self._eigenvalues[key] = self._step_eigenvalues(step, letter)
        return self._merged(elements.then(stabilizers, self._eigenvalues[key]))  # type: ignore[arg-type]

    def _merged(self, values: Any) -> Any:
        """The factor of each stabilizer, or their mean if the objective needs no more."""
        return values if len(self._weights) > 1 else (max(sum(values) / len(values), 1e-12),)

    def propose(self, step: int, first: Letter, second: Letter) -> float:
        """The value with these letters at ``step`` and the next."""
        middle = elements.then(self._states[step], first.element)  # type: ignore[arg-type]
        factors = (
            self._factor(step, first, middle),
            self._factor(step + 1, second, self._states[step + 2]),
        )
        total = [
            t * a * b / (c * d)
            for t, a, b, c, d in zip(self._total, *factors, *self._factors[step : step + 2])
        ]
        value = 1 - sum(map(mul, self._weights, total))
        self._proposed = step, (first, second), middle, factors, total, value
        return value

    def accept(self) -> None:
        """Keep the last proposal."""
        step, letters, middle, factors, self._total, self.value = self._proposed
        self.word[step : step + 2], self._factors[step : step + 2] = letters, factors
        self._states[step + 1] = middle

    def shortest_word(self, choices: list[Element]) -> list[Letter] | None:
        """The best word by dynamic programming, or ``None`` if the group is too large for that.

        It is the global optimum if the objective is a sum over steps, and to first order otherwise.
        """
        alphabet, word = self._alphabet, list(self._alphabet.word)
        letters = [letter for element in choices for letter in alphabet.spellings(element)]
        identity, work = elements.identity(alphabet.width), 0
        state = self._states[0]
        paths: dict[Element, tuple[float, tuple[Letter, ...]]] = {identity: (1.0, ())}
        product, first = identity, 0
        for step, own in enumerate(alphabet.word):
            options = [own, *letters] if step in alphabet.pairs or step > first else [own]
            if (work := work + len(paths) * len(options)) > _MOST_PATH_WORK:
                return None
            reached: dict[Element, tuple[float, tuple[Letter, ...]]] = {}
            for element, (success, path) in paths.items():
                for letter in options:
                    new = elements.then(element, letter.element or identity)
                    factor = self._factor(step, letter, elements.then(state, new))
                    value = success * sum(map(mul, self._weights, factor)) / sum(self._weights)
                    if new not in reached or value > reached[new][0]:
                        reached[new] = (value, (*path, letter))
            paths, product = reached, elements.then(product, own.element or identity)
            if step not in alphabet.pairs:
                word[first : step + 1] = paths[product][1]
                state = elements.then(state, product)
                paths, product, first = {identity: (1.0, ())}, identity, step + 1
        return word


def make_scorer(alphabet: Alphabet, objective: Objective) -> Scorer:
    """The local scorer where it applies. It is about a hundred times as quick as the other."""
    program, before = objective.ends.ideal, objective.before.value
    is_clifford = (
        program is not None
        and program.has_pauli_noise
        and program.has_clifford_gates
        and set(program.active) <= set(alphabet.qubits)
    )
    if objective.rules.state_dependent or not (is_clifford or objective.name == "any_fault"):
        reason = "the objective is no product over the steps"
    elif before <= _LEAST_LOCAL_VALUE:
        reason = "the objective is too small to be worked out as 1 minus a product"
    else:
        # It only sees the twirls of the letters' errors. A circuit has many other ways to err,
        # such as inline errors or noisy resets, so we compare the values rather than list those.
        local = LocalScorer(alphabet, objective)
        if math.isclose(local.value, before, rel_tol=1e-8):
            return local
        reason = f"the gates' Pauli errors alone give {local.value:.9g}, not {before:.9g}"
    logging.getLogger(__name__).info("Each move scores the whole circuit, since %s.", reason)
    return ExactScorer(alphabet, objective)
