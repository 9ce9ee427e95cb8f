"""Compiling Cliffords on one or two qubits to native gates."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from functools import cache
from itertools import count, permutations, product

import numpy as np
from qiskit.circuit import Gate, Operation

from .._algebra import actions, elements
from .._algebra.elements import Element
from .._exceptions import InvalidArgumentError, listing
from .._program.gate_noise import GateNoise

Word = tuple[tuple[Operation, tuple[int, ...]], ...]
_VIRTUAL = {"rz", "p", "u1"}


@cache
def _clifford_variants(name: str) -> list[Gate]:
    """A standard gate at each choice of angles that makes it another Clifford of use here."""
    gate = actions.standard_gates().get(name)
    if not isinstance(gate, Gate) or not 1 <= gate.num_qubits <= 2:
        return []
    variants: dict[bytes, Gate] = {}
    for angles in product([0, math.pi / 2, math.pi, -math.pi / 2], repeat=len(gate.params)):
        variant = gate.base_class(*angles) if angles else gate
        action = actions.Action(variant.to_matrix())
        if action.pullback is not None and (gate.num_qubits == 1 or _is_like_cx(action.matrix)):
            variants.setdefault(action.key, variant)
    return list(variants.values())


def _is_like_cx(matrix: np.ndarray) -> bool:
    """Whether a two-qubit Clifford is a sum of two products, and so CX up to one-qubit gates."""
    by_qubit = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    return bool(np.linalg.matrix_rank(by_qubit, tol=1e-6) == 2)


def _native_gates(names: Iterable[str], noise: GateNoise, qubits: tuple[int, ...]) -> Word:
    natives: list[tuple[Operation, tuple[int, ...]]] = []
    target = noise.rules.target
    for gate in (variant for name in sorted(names) for variant in _clifford_variants(name)):
        places = [
            (wires, tuple(qubits[wire] for wire in wires))
            for wires in permutations(range(len(qubits)), gate.num_qubits)
        ]
        if target is not None:
            places = [
                place for place in places if target.instruction_supported(gate.name, place[1])
            ]
        elif gate.num_qubits == 2:
            # A direction that the noise leaves out is one that the device does not have.
            places = [place for place in places if noise.of_operation(gate, place[1])] or places
        natives += [(gate, wires) for wires, _ in places]
    return tuple(natives)


def shortest_words(
    names: Iterable[str], noise: GateNoise, qubits: tuple[int, ...]
) -> dict[Element, Word]:
    """For every Clifford, the fewest two-qubit gates and then the fewest others; cheapest first."""
    width, names = len(qubits), set(names)
    moves = [
        (
            1 if gate.name in _VIRTUAL else 100 ** len(wires),
            (gate, wires),
            elements.of_action(actions.Action(gate.to_matrix()), wires, width),
        )
        for gate, wires in _native_gates(names, noise, qubits)
    ]
    words: dict[Element, Word] = {}
    order = count()
    queue: list[tuple[int, int, Element, Word]] = [(0, next(order), elements.identity(width), ())]
    while queue:
        cost, _, element, word = heapq.heappop(queue)
        if element not in words:
            words[element] = word
            for price, letter, move in moves:
                if (reached := elements.then(element, move)) not in words:
                    heapq.heappush(queue, (cost + price, next(order), reached, (*word, letter)))
    if len(words) < len(elements.whole_group(width)):
        raise InvalidArgumentError(
            f"The gates {listing(names)} cannot make every Clifford on qubits {list(qubits)}. "
            "Check that the qubits are coupled, or give basis_gates."
        )
    return words


def layers(words: dict[Element, Word], width: int) -> list[list[Element]]:
    """Sets of elements such that every Clifford is one product of a member of each, in turn."""
    found = [elements.local_group(qubit, width) for qubit in range(width)]
    if width == 2:
        # Up to earlier one-qubit gates, a Clifford is known by where it sends the first qubit's
        # Paulis.
        cheapest: dict[frozenset[int], Element] = {}
        for element in words:
            cheapest.setdefault(frozenset(element[2:8]), element)
        found.append(list(cheapest.values()))
    return found
