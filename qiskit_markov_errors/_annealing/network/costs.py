"""What gates cost, as the arrays that the kernels read. A cost is a fault weight."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._algebra.compiled import inlined

# What an impossible gate costs.
FORBIDDEN = 1e9
NO_EDGE = -1
# The role of a node on a wire: the device's gate commutes with Z there, or does not, or may do
# either.
ALONG_Z, ACROSS_Z, EITHER = 0, 1, 2
# Between two nodes, the harmless Pauli of a wire is given by its axis, or by one of these.
NONE_HARMLESS, ALL_HARMLESS = 0, 4


class Edges(NamedTuple):
    """A wire's neighbours, in ascending order, are at the places from its ``first`` to the next."""

    first: np.ndarray  # [wire], and one more
    neighbours: np.ndarray  # [place]
    numbers: np.ndarray  # [place]: the number of the edge


class Costs(NamedTuple):
    """The estimates by which the search goes. The lower wire of an edge is its first side."""

    edges: Edges
    plain: np.ndarray  # [edge]: its cheapest entangler, if every error does harm
    entangler: np.ndarray  # [edge, first axis, second axis, group of harmless Paulis after it]
    roles: np.ndarray  # [edge, side]
    rotation: np.ndarray  # [wire, 1 for an eighth of a turn, axis]
    rotation_roles: np.ndarray  # [wire]
    link: np.ndarray  # [wire, role, next role, 1 for the same Pauli]: the gates between two nodes
    available: np.ndarray  # [wire, element]: whether the wire's gates can make it
    readout: np.ndarray  # [wire]: a final measurement there, if the ends are loose
    measured: np.ndarray  # [wire of the input]: 1 if it ends in a measurement
    typical: float  # a typical entangler
    layer: float  # the waiting that one more layer of entanglers causes
    is_restricted: bool  # whether some element is not available
    state_aware: bool  # whether labels tell the harm of errors
    loose: bool  # whether wires may exchange their starts or their ends


class GateCosts(NamedTuple):
    """The real gates. An option is a native gate on an edge, equal to ``after``·C(``axes``)."""

    starts: np.ndarray  # [edge]: its first option
    axes: np.ndarray  # [option, side]
    after: np.ndarray  # [option, side]
    tariffs: np.ndarray  # [option]: its row of ``entangler``, shared by options with equal errors
    entangler: np.ndarray  # [tariff, class of each side's frame after it, harmless group]
    segment: np.ndarray  # [wire, harmless Pauli before, element]: its cheapest sequence of gates
    rotation: np.ndarray  # [wire, 1 for an eighth of a turn, the device's axis, 1 if negative]


def edges_of(pairs: list[tuple[int, ...]], num_wires: int) -> Edges:
    """The edges, numbered in the order of ``pairs``."""
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    own, other = ends.ravel(), ends[:, ::-1].ravel()
    order = np.lexsort((other, own))
    return Edges(np.searchsorted(own[order], np.arange(num_wires + 1)), other[order], order // 2)


def weight_matrix(edges: Edges, weights: np.ndarray) -> csr_array:
    """The symmetric matrix of a weight for each edge."""
    shape = (len(edges.first) - 1,) * 2
    return csr_array((weights[edges.numbers], edges.neighbours, edges.first), shape=shape)


@inlined
def edge_between(edges: Edges, first: int, second: int) -> int:
    """The number of an edge, or ``NO_EDGE``."""
    for place in range(edges.first[first], edges.first[first + 1]):
        if edges.neighbours[place] == second:
            return edges.numbers[place]
    return NO_EDGE


class PauliGroups(NamedTuple):
    """The 67 groups of Paulis on two qubits. Group 0 has the identity alone."""

    members: np.ndarray  # [group, Pauli index]
    numbers: np.ndarray  # [the members as a mask of 16 bits]: the group


@cache
def pauli_groups() -> PauliGroups:
    """The groups that the harmless errors after an entangler can form."""
    groups = [frozenset([0])]
    for group in groups:
        for extra in range(16):
            larger = group | {member ^ extra for member in group}
            if larger not in groups:
                groups.append(larger)
    members = np.array([[index in group for index in range(16)] for group in groups])
    numbers = np.zeros(2**16, dtype=np.int8)
    numbers[members @ (1 << np.arange(16))] = np.arange(len(groups))
    return PauliGroups(members, numbers)
