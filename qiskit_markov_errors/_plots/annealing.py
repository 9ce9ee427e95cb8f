"""The course of a search."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .axes import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._annealing.anneal import AnnealResult


def plot_annealing(result: AnnealResult, *, ax: Axes | None = None) -> Axes:
    """Draw the objective along an annealing run, with its values before and after.

    Args:
        result: What :func:`anneal` returned.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> result = qme.anneal(qme.deutsch_jozsa_circuit(), {"X": 0.02}, iterations=50, seed=1)
    >>> qme.plot_annealing(result).get_ylabel()
    'failure'
    """
    ax = labelled(ax, "progress of the run", result.objective)
    every = slice(None, None, 1 + len(result.history) // 4000)
    ax.plot(
        np.linspace(0, 1, len(result.history))[every],
        result.history[every],
        linewidth=1,
        label="search",
    )
    ax.axhline(result.before, color="C3", linestyle="--", label=f"before: {result.before:.4g}")
    ax.axhline(result.after, color="C2", linestyle="--", label=f"after: {result.after:.4g}")
    ax.legend(loc="upper right")
    return ax
