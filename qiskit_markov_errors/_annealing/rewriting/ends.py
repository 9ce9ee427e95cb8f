"""Where each qubit starts and ends, in a table whose ends are loose.

The fences that start and end a wire carry the tag of the input's wire that they stand for, so
exchanging two of them relabels the qubits at no cost in gates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .network import TAG, WIRE, Costs


class Ends(NamedTuple):
    """What started or ended on wire w in the input now does so on ``starts[w]`` or ``stops[w]``."""

    starts: list[int]
    stops: list[int]


def find_ends(nodes: np.ndarray) -> Ends:
    """The ends of a table."""
    fences = nodes[nodes[:, TAG] < 0]
    return Ends(*fences[np.argsort(-fences[:, TAG]), WIRE].reshape(2, -1).tolist())


def readout_cost(nodes: np.ndarray, costs: Costs) -> float:
    """The cost of measuring the qubits where they end."""
    if not costs.loose:
        return 0.0
    return float(costs.readout[find_ends(nodes).stops[: len(costs.readout)]] @ costs.measured)
