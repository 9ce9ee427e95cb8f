"""The outcomes of a circuit."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import Clbit

from .._arguments import whole_number
from .._chains.circuit_chain import CircuitChain
from .._exceptions import InvalidArgumentError
from .axes import labelled, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-12


def likeliest_outcomes(
    chain: CircuitChain, clbits: Iterable[int | Clbit] | None, most: int
) -> list[tuple[str, float, float]]:
    """The key and the ideal and the noisy chance of some outcomes, and then of all the others."""
    clbits = list(clbits) if isinstance(clbits, Iterator) else clbits
    noisy, ideal = chain.outcome_probabilities(clbits), chain.ideal_probabilities(clbits)
    sizes = noisy | {key: max(chance, noisy.get(key, 0.0)) for key, chance in ideal.items()}
    possible = [key for key, size in sizes.items() if size > _ROUNDING]
    shown = sorted(heapq.nlargest(most, possible, key=sizes.__getitem__))
    rows = [(key, ideal.pop(key, 0.0), noisy.pop(key, 0.0)) for key in shown]
    if others := len(possible) - len(shown):
        rows.append((f"{others:,} others", math.fsum(ideal.values()), math.fsum(noisy.values())))
    return rows


def plot_counts(
    chain: CircuitChain,
    clbits: Iterable[int | Clbit] | None = None,
    *,
    most: int = 16,
    ax: Axes | None = None,
) -> Axes:
    """Draw the chance of each outcome without noise and with it, side by side.

    Args:
        chain: The chain of a circuit that measures something.
        clbits: The bits to show, as in :meth:`CircuitChain.outcome_probabilities`; all by
            default.
        most: How many of the likeliest outcomes get bars of their own. The others share a pair.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If the circuit measures nothing.
        ChainTooLargeError: If the outcomes cannot be listed. Fewer ``clbits`` help.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> [label.get_text() for label in qme.plot_counts(chain).get_xticklabels()]
    ['00', '01', '10', '11']
    """
    if not isinstance(chain, CircuitChain):
        raise InvalidArgumentError(f"Expected a CircuitChain, not a {type(chain).__name__}.")
    keys, ideal, noisy = zip(*likeliest_outcomes(chain, clbits, whole_number(most, "most", 1)))
    ax, places = labelled(ax, "outcome", "probability"), np.arange(len(keys))
    ax.bar(places - 0.2, ideal, 0.4, color="0.7", label="ideal")
    ax.bar(places + 0.2, noisy, 0.4, color="C0", label="noisy")
    is_crowded = len(keys) * (1 + max(map(len, keys))) > 60
    ax.set_xticks(places, keys, rotation=90 * is_crowded, family="monospace")
    legend_above(ax)
    return ax
