"""A small chain as a diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._exceptions import InvalidArgumentError
from .._methods.distances import exceeds
from .axes import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._methods.transitions import TransitionMatrix

_MAX_DIAGRAM_STATES = 40


def plot_transitions(
    transitions: TransitionMatrix, delta: float = 0.1, *, ax: Axes | None = None
) -> Axes:
    """Draw a small chain as a diagram of states and arrows, with the states beyond δ in red.

    A random chain is drawn on a circle, and one step of a circuit from left to right.

    Args:
        transitions: What a chain's ``transition_matrix()`` returned.
        delta: The threshold δ on the distance D from the ideal state.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If there are more than 40 states.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.RandomChain(qme.pauli_group(1), {"X": 0.1})
    >>> good, bad = qme.plot_transitions(chain.transition_matrix()).collections
    >>> len(good.get_offsets()), len(bad.get_offsets())
    (2, 2)
    """
    rows, columns = transitions.matrix.shape
    if max(rows, columns) > _MAX_DIAGRAM_STATES:
        raise InvalidArgumentError(
            f"The chain has {max(rows, columns)} states; a diagram holds at most "
            f"{_MAX_DIAGRAM_STATES}."
        )
    ax = labelled(ax)
    if transitions.states is transitions.next_states:
        turns = np.pi / 2 - 2 * np.pi * np.arange(rows) / rows
        sources = targets = np.column_stack([np.cos(turns), np.sin(turns)])
        ax.set_aspect("equal")
    else:
        sources, targets = (
            np.column_stack([np.full(n, x), np.linspace(1, -1, n + 2)[1:-1]])
            for n, x in ((rows, -1), (columns, 1))
        )
        ax.scatter(sources[:, 0], sources[:, 1], s=260, color="0.85", zorder=3)
    entries = transitions.matrix.tocoo()
    for row, column, share in zip(
        entries.row, entries.col, np.sqrt(entries.data / entries.data.max())
    ):
        if sources is not targets or row != column:
            arrow = {
                "arrowstyle": "-|>",
                "color": "0.2",
                "alpha": 0.7 * share**2 + 0.05,
                "linewidth": 0.3 + share,
                "shrinkA": 9,
                "shrinkB": 9,
            }
            ax.annotate("", targets[column], sources[row], arrowprops=arrow)
    bad = exceeds(transitions.distances, delta)
    for chosen, colour, label in (
        (~bad, "#9ecae1", f"D ≤ {delta:g}"),
        (bad, "#fb8072", f"D > {delta:g}"),
    ):
        ax.scatter(
            targets[chosen, 0], targets[chosen, 1], s=260, color=colour, label=label, zorder=3
        )
    for points in [targets] if sources is targets else [sources, targets]:
        for number, (x, y) in enumerate(points):
            ax.text(x, y, str(number), ha="center", va="center", fontsize=8, zorder=4)
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    ax.set_axis_off()
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, markerscale=0.6)
    return ax
