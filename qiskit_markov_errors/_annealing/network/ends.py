"""Where each qubit starts and ends, in a network whose ends are loose.

Two wires may then exchange their first or their last posts, which relabels the qubits at no cost
in gates.
"""

from __future__ import annotations

from typing import NamedTuple

from .nodes import Network


class Ends(NamedTuple):
    """What started or ended on wire w in the input now does so on ``starts[w]`` or ``stops[w]``."""

    starts: list[int]
    stops: list[int]

    def on_qubits(self, qubits: list[int], num_qubits: int) -> Ends:
        """The same for a whole register, given the qubit of each wire."""
        ends = Ends(list(range(num_qubits)), list(range(num_qubits)))
        for wire, qubit in enumerate(qubits):
            ends.starts[qubit] = qubits[self.starts[wire]]
            ends.stops[qubit] = qubits[self.stops[wire]]
        return ends


def find_ends(network: Network) -> Ends:
    """The ends of a network."""
    count = network.num_wires
    outer = sorted(network.nodes[:count] + network.nodes[-count:], key=lambda node: node.number)
    wires = [node.wires[0] for node in outer]
    return Ends(wires[:count], wires[count:])
