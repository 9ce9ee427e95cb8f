"""The arrays that describe a circuit and its costs to the compiled search.

A circuit is a table of nodes in time order. Its one-qubit Cliffords are not nodes: they are pushed
to the right, and all nodes are written in the *common frame* that is left behind.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .edges import Edges

# An entangler is C(P, Q) on two wires, the lower first. A rotation commutes with one signed Pauli,
# coded as code + 4·sign. A fence acts in the frame given by its element, and nothing passes it.
# The fences of one instruction are consecutive rows with the same tag. Each wire starts and ends
# with a fence of its own, tagged −1 − wire and −1 − wires − wire.
ENTANGLER, ROTATION, FENCE = 0, 1, 2

# The columns. Those in pairs have one entry for each wire.
KIND = 0
WIRE = 1  # The second is -1 unless this is an entangler.
AXIS = 3  # For a rotation, the second is the axis of the gate; for a fence, its fence row.
BEFORE = 5  # A one-qubit Clifford that comes first and has not been pushed through yet.
TAG = 7
QUIET = 8  # Output: the Pauli that is harmless just before the node; 0 for none and 4 for all.
SUBGROUP = 10  # Output: the group of Paulis that are harmless just after an entangler.
COLUMNS = 11

# What an impossible gate costs.
FORBIDDEN = 1e9


class Costs(NamedTuple):
    """What the search pays. Wires beyond ``link`` stand for classical data."""

    edges: Edges
    entangler: np.ndarray  # [edge, 3·(P − 1) + (Q − 1), harmless subgroup]
    roles: np.ndarray  # [edge, side]: 0 if the gate commutes with Z there, 1 if not, 2 either
    link: np.ndarray  # [wire, role, next role, same axis]: an estimate of the gates between nodes
    available: np.ndarray  # [wire, element]: whether the wire's gates can make it
    fence_rows: np.ndarray  # [fence row, code]: a hash of the harm of each Pauli after a fence
    state_aware: bool
    loose: bool  # Whether wires may exchange their first or last fences; never if state-aware.
    readout: np.ndarray  # [wire]: what a final measurement costs there
    measured: np.ndarray  # [wire of the input]: 1 if it ends in a measurement


class Natives(NamedTuple):
    """The real gates. An option is a native gate on an edge, equal to ``after``·C(``axes``)."""

    starts: np.ndarray  # [edge]: its first option
    axes: np.ndarray  # [option, side]
    after: np.ndarray  # [option, side]
    tariffs: np.ndarray  # [option]: its row of ``cost``, shared by options with equal errors
    cost: np.ndarray  # [tariff, class of each side's frame after it, harmless subgroup]
    segment: np.ndarray  # [wire, harmless Pauli before, element]: its cheapest sequence of gates
