"""Draw concepts.png, from the chain of the first example in concepts.md."""

import re
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from qiskit.quantum_info import Statevector

HERE = Path(__file__).parent
NAMES = {
    "|00⟩": [1, 0, 0, 0],
    "|0+⟩": [1, 1, 0, 0],
    "|0−⟩": [1, -1, 0, 0],
    "|00⟩ + |11⟩": [1, 0, 0, 1],
    "|00⟩ − |11⟩": [1, 0, 0, -1],
    "|01⟩ + |10⟩": [0, 1, 1, 0],
    "|01⟩ − |10⟩": [0, 1, -1, 0],
}
ROWS = dict(zip(NAMES, [0, 0, 1.6, 0, 1, 2, 3]))
BLUE, RED, HALF_WIDTH = "#c6dbef", "#fcbba1", 0.2


def name_of(state: Statevector) -> str:
    """The label of a state, whatever its phase."""
    return max(
        NAMES,
        key=lambda name: abs(np.vdot(NAMES[name], state.data)) / sum(map(abs, NAMES[name])) ** 0.5,
    )


def box(t: int, name: str, chance: float, is_wrong: bool) -> None:
    """Draw one state with its probability."""
    corner = (t - HALF_WIDTH, ROWS[name] - 0.36)
    ax.add_patch(pyplot.Rectangle(corner, 2 * HALF_WIDTH, 0.72, color=RED if is_wrong else BLUE))
    ax.text(t, ROWS[name], f"{name}\n{chance:.3g}", ha="center", va="center")


example = {}
page = (HERE.parent / "concepts.md").read_text(encoding="utf-8")
exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)

figure, ax = pyplot.subplots(figsize=(7.6, 3.7), layout="constrained")
box(0, "|00⟩", 1, False)
for t in (1, 2):
    step = example["chain"].transition_matrix(t)
    sources, targets = list(map(name_of, step.states)), list(map(name_of, step.next_states))
    matrix = step.matrix.toarray()
    for name, chance, distance in zip(targets, step.probabilities @ matrix, step.distances):
        box(t, name, chance, distance > 0.1)
    for row, column in np.argwhere(matrix):
        start = np.array([t - 1 + HALF_WIDTH, ROWS[sources[row]]])
        end = np.array([t - HALF_WIDTH, ROWS[targets[column]]])
        arrow = {"arrowstyle": "-|>", "color": "0.4", "linewidth": 0.6 + 1.6 * matrix[row, column]}
        ax.annotate("", end, start, arrowprops=arrow)
        place = start + 0.3 * (end - start)
        white = {"facecolor": "white", "linewidth": 0, "pad": 1}
        ax.text(*place, f"{matrix[row, column]:.2g}", size=9, ha="center", va="center", bbox=white)
for t, title in enumerate(["t = 0: the start", "t = 1: after H", "t = 2: after CX"]):
    ax.text(t, -0.6, title, ha="center", weight="bold")
for colour, label in ((BLUE, "the ideal state: D = 0"), (RED, "another state: D = 1")):
    ax.fill([], [], color=colour, label=label)
ax.plot([], [], color="0.4", label="the chance of this move")
ax.legend(loc="lower left", frameon=False)
ax.set(xlim=(-0.25, 2.25), ylim=(3.45, -0.85))
ax.set_axis_off()
figure.savefig(HERE / "concepts.png", dpi=110)
