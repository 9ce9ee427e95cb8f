"""Draw search.png, by taking the example of search.md through the search."""

import re
from itertools import product
from pathlib import Path

from matplotlib import pyplot

from qiskit_markov_errors._annealing.ends import Ends
from qiskit_markov_errors._annealing.search.cooling import cool
from qiskit_markov_errors._annealing.search.decompose import Source
from qiskit_markov_errors._annealing.search.network import AFTER, ENTANGLER, FENCE
from qiskit_markov_errors._annealing.search.problem import problems
from qiskit_markov_errors._annealing.settings import Settings
from qiskit_markov_errors._annealing.waiting import Waiting
from qiskit_markov_errors._noise.spec import gate_rules
from qiskit_markov_errors._program.gate_noise import GateNoise

HERE = Path(__file__).parent
BLUE, RED, GREY = "#c6dbef", "#fcbba1", "#eeeeee"


def draw(ax: pyplot.Axes, title: str, items: list[tuple[list[int], list[str], str]]) -> None:
    """Draw each item, with a text on each of its wires, as early as it fits."""
    free = [1, 1, 1]
    for wires, texts, colour in items:
        x = max(free[wire] for wire in wires)
        ax.plot([x] * len(wires), wires, color="black", linewidth=1.2)
        for wire, text in zip(wires, texts):
            free[wire] = x + 1
            if text == "•":
                ax.plot(x, wire, "ko")
            elif text == "+":
                ax.plot(x, wire, "wo", x, wire, "k+", markersize=13, markeredgecolor="black")
            else:
                box = {"facecolor": colour, "boxstyle": "round,pad=0.25", "linewidth": 0.6}
                ax.text(x, wire, text, ha="center", va="center", size=9, bbox=box)
    for wire in range(3):
        ax.plot([0.4, max(free) - 0.4], [wire, wire], color="0.6", linewidth=0.8, zorder=0)
        ax.text(0.25, wire, str(wire), ha="right", va="center")
    ax.set(xlim=(0, 14.6), ylim=(2.6, -0.6))
    ax.set_title(title, loc="left", size=10, weight="bold")
    ax.set_axis_off()


def gates_of(circuit: object) -> list[tuple[list[int], list[str], str]]:
    """The items of a circuit."""
    items = []
    for gate in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.name == "rz":
            clifford = {1.6: "S", -1.6: "S†"}.get(round(gate.params[0], 1))
            text = clifford or f"Rz {gate.params[0]:.1f}"
            items.append((wires, [text], GREY if clifford else RED))
        else:
            items.append((wires, {"cx": "•+", "cz": "••", "h": "H"}[gate.name], GREY))
    return items


def nodes_of(network: object) -> list[tuple[list[int], list[str], str]]:
    """The items of a network, with each hash written as its Pauli."""
    frames, names, items = network.fence_frames[:3, AFTER], {}, []
    for axes in product(range(4), repeat=3):
        letters = [f"{' XZY'[axis]}{index}" for axis, index in zip(axes, "₀₁₂") if axis]
        names[frames[0, axes[0]] ^ frames[1, axes[1]] ^ frames[2, axes[2]]] = "".join(letters)
    for node in network.nodes:
        texts = [names[pauli] for pauli in node.paulis]
        if node.kind == ENTANGLER:
            items.append((node.wires, texts, BLUE))
        elif node.kind != FENCE:
            angle = problem.origins[node.number].primitive.angle
            items.append((node.wires, [f"{texts[0]}\n{angle:.1f}"], RED))
    return items


example = {}
page = (HERE.parent / "search.md").read_text(encoding="utf-8")
exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
rules, settings = gate_rules(example["noise"]), Settings(gate_set=["cz", "h", "rz"], seed=1)
source = Source(example["circuit"], range(3))
(problem,) = problems(source, GateNoise(rules), settings, Ends(), Waiting(rules))
(run,) = cool(problem.network, problem.estimates, settings)

rows = {
    "The input": gates_of(example["circuit"]),
    "Its Pauli network: entanglers in blue, and the merged rotations in red": nodes_of(
        problem.network
    ),
    "The network after annealing": nodes_of(run.best.unlinked()),
    "The circuit that is written": gates_of(example["result"].circuit),
}
figure, axes = pyplot.subplots(4, figsize=(8.6, 6.4), layout="constrained")
for ax, (title, items) in zip(axes, rows.items()):
    draw(ax, title, items)
figure.savefig(HERE / "search.png", dpi=110)
