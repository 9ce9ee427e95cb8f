"""Choosing a native gate for every node, and the one-qubit gates between them, at the least cost.

The *basis* of a leg is the one-qubit Clifford that takes its wire in the network to the same wire
on the device. The *run* of gates between two legs makes up the difference between their bases. We
descend on the exact total, in turn over single entanglers and, by dynamic programming, over wires.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import inlined, lean_kernel
from ..entangler import ExactPauli
from ..gate_costs import ALL_HARMLESS, FORBIDDEN, NONE_HARMLESS, GateCosts, pauli_groups
from ..legs import NO_LEG, legs_of, partner
from ..network import (
    ENTANGLER,
    FENCE,
    ROTATION,
    SYNDROME_MASK,
    LegOrigin,
    Node,
    PauliNetwork,
    follow,
    harmless_errors,
)
from ..one_qubit import AXES, OneQubit, X, Z, clifford_pulling_back, one_qubit
from ..primitives import Entangler, ExactFrames, Rotation
from ..problem import Problem

_ROUNDS = 3
_CHOICE = np.dtype(
    [
        ("harmless", np.int32),  # the harmless errors on the wire before the leg, in its frame
        ("axis", np.int32),  # where the frame has the leg's Pauli
        ("negative", np.int32),  # 1 if a rotation is about minus that
        ("group", np.int32),  # the harmless errors after an entangler
        ("basis", np.int32),  # it is given for a fence; this and the rest are chosen otherwise
        ("gate", np.int32),  # of an entangler
        ("run_harmless", np.int32),  # with the next, the run before the leg in ``GateCosts.run``
        ("run_clifford", np.int32),
    ]
)


class GateChoice(NamedTuple):
    """A network with its gates, and their exact cost: ``FORBIDDEN`` or more if none will do."""

    network: PauliNetwork
    choices: np.ndarray
    """A record for each leg, in time order."""
    cost: float


class _Descent(NamedTuple):
    legs: np.ndarray
    choices: np.ndarray
    one: OneQubit
    costs: GateCosts
    least: np.ndarray  # [leg, basis]: the least cost of its wire up to there
    previous: np.ndarray  # [leg, basis]: the basis of the leg before, on that cheapest way


def choose_gates(network: PauliNetwork, problem: Problem) -> GateChoice:
    """Choose the gates."""
    legs, choices = legs_of(network, problem.estimates), _requirements(network, problem)
    least, previous = np.zeros((len(legs), 24)), np.zeros((len(legs), 24), dtype=np.int8)
    cost = _descend(_Descent(legs, choices, one_qubit(), problem.gate_costs, least, previous))
    return GateChoice(network, choices, cost)


def _requirements(network: PauliNetwork, problem: Problem) -> np.ndarray:
    """What each leg needs. The signs come from following the exact frames beside the hashes."""
    frames: list[list[int]] = [[] for _ in range(network.num_wires)]
    exact, has_syndromes = ExactFrames(network.num_wires), problem.estimates.has_syndromes
    origins = problem.origins
    if problem.estimates.is_from_zeros:
        origins = [*_first_frames(network, origins), *origins[network.num_wires :]]
    for node in network.nodes[: network.num_wires]:
        exact.of[node.wires[0]] = origins[node.number].frame[:]
    rows = []
    for node in network.nodes:
        harmless = [_harmless(frames[w]) if has_syndromes else NONE_HARMLESS for w in node.wires]
        axes = follow(node, frames, network.fence_frames)
        if node.kind == ENTANGLER:
            exact.apply(Entangler(*node.wires, *axes))
            mask = harmless_errors(*(frames[wire] for wire in node.wires)) if has_syndromes else 1
            rows += [
                (own, axis, 0, pauli_groups()[1][mask], 0) for own, axis in zip(harmless, axes)
            ]
        elif node.kind == ROTATION:
            rotation, wanted = origins[node.number]
            assert isinstance(rotation, Rotation)
            negative = _is_negated(exact.of[node.wires[0]][axes[0]], wanted[rotation.axis])
            rows.append((harmless[0], axes[0], negative ^ is_t_dagger(node, rotation), 0, 0))
        else:
            for side, wire in enumerate(node.wires):
                own, wanted = exact.of[wire], origins[node.number + side].frame
                x, z = axes[2 * side : 2 * side + 2]
                signs = _is_negated(own[x], wanted[X]), _is_negated(own[z], wanted[Z])
                rows.append(
                    (harmless[side], 0, 0, 0, clifford_pulling_back(x, signs[0], z, signs[1]))
                )
    return np.array([(*row, 0, 0, 0) for row in rows], dtype=_CHOICE)


def _first_frames(network: PauliNetwork, origins: list[LegOrigin]) -> list[LegOrigin]:
    """The exact frames that the search has chosen to start from, traced back from the end."""
    count, exact, entanglers = network.num_wires, ExactFrames(network.num_wires), []
    frames: list[list[int]] = [[] for _ in range(count)]
    for node in network.nodes:
        axes = follow(node, frames, network.fence_frames)
        if node.kind == ENTANGLER:
            entanglers.append(Entangler(*node.wires, *axes))
        elif node.kind == FENCE and count <= node.number < 2 * count:
            for axis, pauli in zip((*axes, axes[0] ^ axes[1]), origins[node.number].frame[1:]):
                exact.of[node.wires[0]][axis] = pauli
    for entangler in reversed(entanglers):
        exact.apply(entangler)
    found = []
    for node in sorted(network.nodes[:count], key=lambda node: node.number):
        _, x, z, _ = exact.of[node.wires[0]]
        # Each qubit starts in the state that its Z fixes, so that must be a stabilizer of zeros.
        assert not z.x
        x, z = ExactPauli(x.x, x.z, (x.x & x.z).bit_count() & 3), ExactPauli(z=z.z)
        found.append(LegOrigin(None, [ExactPauli(), x, z, ExactPauli(phase=1) ^ x ^ z]))
    return found


def is_t_dagger(node: Node, rotation: Rotation) -> bool:
    """Whether a rotation is by −π/4. Its leg takes it for one by +π/4 about minus its Pauli."""
    return node.is_t and rotation.angle < 0


def _is_negated(found: ExactPauli, wanted: ExactPauli) -> int:
    # This checks the search, and its hashes, against the exact Paulis.
    assert (found.x, found.z) == (wanted.x, wanted.z)
    return int(found.phase != wanted.phase)


def _harmless(frame: list[int]) -> int:
    axes = [axis for axis in AXES if frame and not frame[axis] & SYNDROME_MASK]
    if len(axes) > 1:
        return ALL_HARMLESS
    return axes[0] if axes else NONE_HARMLESS


@inlined
def _rotation_cost(work: _Descent, leg: int, basis: int) -> float:
    own, choice = work.legs[leg], work.choices[leg]
    negative = work.one.negative[basis, choice.axis] ^ choice.negative
    return work.costs.rotation[own.wire, own.is_t, work.one.image[basis, choice.axis], negative]


@inlined
def _fits(work: _Descent, leg: int, basis: int) -> bool:
    own, choice = work.legs[leg], work.choices[leg]
    if own.kind == ENTANGLER:
        return work.one.image[basis, choice.axis] == work.costs.axes[choice.gate, leg - own.first]
    if own.kind == ROTATION:
        return _rotation_cost(work, leg, basis) < FORBIDDEN
    return basis == choice.basis


@inlined
def _basis_after(work: _Descent, leg: int) -> int:
    own, choice, one = work.legs[leg], work.choices[leg], work.one
    if own.kind != ENTANGLER:
        return choice.basis
    other, basis = work.choices[partner(work.legs, leg)], np.int64(choice.basis)
    if one.negative[other.basis, other.axis]:
        # C(P, −Q) is P·C(P, Q).
        basis = one.product[basis, one.of_pauli[choice.axis]]
    return one.product[work.costs.after[choice.gate, leg - own.first], basis]


@inlined
def _run_cost(work: _Descent, leg: int) -> float:
    """Note the run before a leg in its choice, and return the run's cost."""
    choice, start = work.choices[leg], _basis_after(work, work.legs[leg].earlier)
    choice.run_harmless = ALL_HARMLESS
    if choice.harmless != ALL_HARMLESS:
        choice.run_harmless = work.one.image[start, choice.harmless]
    choice.run_clifford = work.one.product[choice.basis, work.one.inverse[start]]
    return work.costs.run[work.legs[leg].wire, choice.run_harmless, choice.run_clifford]


@inlined
def _gate_cost(work: _Descent, leg: int) -> float:
    own, choice = work.legs[leg], work.choices[leg]
    if own.kind == FENCE:
        return 0.0
    if own.kind == ROTATION:
        return _rotation_cost(work, leg, choice.basis)
    first, second = _basis_after(work, own.first) // 4, _basis_after(work, own.first + 1) // 4
    return work.costs.entangler[work.costs.rows[choice.gate], first, second, choice.group]


@inlined
def _settle_entangler(work: _Descent, leg: int, look_ahead: bool) -> None:
    """Try every gate in every pair of bases. The runs after it count if we ``look_ahead``."""
    first, second, edge = work.choices[leg], work.choices[leg + 1], work.legs[leg].edge
    least, best = np.inf, (0, 0, 0)
    for gate in range(work.costs.starts[edge], work.costs.starts[edge + 1]):
        first.gate = second.gate = gate
        for first_basis in range(24):
            if not _fits(work, leg, first_basis):
                continue
            for second_basis in range(24):
                if not _fits(work, leg + 1, second_basis):
                    continue
                first.basis, second.basis = first_basis, second_basis
                cost = _gate_cost(work, leg)
                for own in range(leg, leg + 2):
                    cost += _run_cost(work, own)
                    if look_ahead:
                        cost += _run_cost(work, work.legs[own].later)
                if cost < least:
                    least, best = cost, (gate, first_basis, second_basis)
    first.gate, first.basis, second.basis = best
    second.gate = first.gate


@inlined
def _settle_wire(work: _Descent, start: int) -> None:
    """Find the best bases of one wire for the gates as they are, by the Viterbi algorithm."""
    legs, choices, least, leg = work.legs, work.choices, work.least, start
    for basis in range(24):
        least[leg, basis] = 0.0 if basis == choices[leg].basis else np.inf
    while legs[leg].later != NO_LEG:
        before, leg = leg, legs[leg].later
        for basis in range(24):
            least[leg, basis] = np.inf
            if not _fits(work, leg, basis):
                continue
            choices[leg].basis = basis
            own = _gate_cost(work, leg)
            if legs[leg].kind == ENTANGLER:
                own += _run_cost(work, legs[partner(legs, leg)].later)
            for previous in range(24):
                if least[before, previous] < np.inf:
                    choices[before].basis = previous
                    cost = least[before, previous] + own + _run_cost(work, leg)
                    if cost < least[leg, basis]:
                        least[leg, basis], work.previous[leg, basis] = cost, previous
    while leg != start:
        choices[legs[leg].earlier].basis = work.previous[leg, choices[leg].basis]
        leg = legs[leg].earlier


@lean_kernel
def _descend(work: _Descent) -> float:
    legs, num_qubits = work.legs, len(work.costs.run)
    for leg in range(len(legs)):
        if legs[leg].kind == ROTATION:
            least = FORBIDDEN
            for basis in range(24):
                cost = _rotation_cost(work, leg, basis)
                if cost < least:
                    least, work.choices[leg].basis = cost, basis
            if least == FORBIDDEN:
                return FORBIDDEN
    for done in range(_ROUNDS):
        for leg in range(len(legs)):
            if legs[leg].kind == ENTANGLER and legs[leg].first == leg:
                _settle_entangler(work, leg, done > 0)
        for leg in range(len(legs)):
            if legs[leg].earlier == NO_LEG and legs[leg].wire < num_qubits:
                _settle_wire(work, leg)
    total = 0.0
    for leg in range(len(legs)):
        if legs[leg].earlier != NO_LEG and legs[leg].wire < num_qubits:
            total += _run_cost(work, leg)
        if legs[leg].first == leg:
            total += _gate_cost(work, leg)
    return total
