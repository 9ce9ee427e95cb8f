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
from .._chains.counts import CountsLike
from .._exceptions import InvalidArgumentError
from .axes import labelled, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-12


def likeliest_outcomes(
    chain: CircuitChain, clbits: Iterable[int | Clbit] | None, most: int, counts: CountsLike | None
) -> tuple[list[str], dict[str, list[float]], int]:
    """The keys of some outcomes and of all the others, their chances, and the number of shots.

    The chances are ``"ideal"``, ``"noisy"`` and, with counts, ``"measured"``.
    """
    clbits = list(clbits) if isinstance(clbits, Iterator) else clbits
    noisy, shots = chain.outcome_probabilities(clbits), 0
    columns = {"ideal": chain.ideal_probabilities(clbits), "noisy": noisy}
    if counts is not None:
        kept = chain.kept_counts(counts, clbits)
        if not (shots := sum(kept.values())):
            raise InvalidArgumentError("No shot passes postselect, so there is nothing to draw.")
        columns["measured"] = {key: number / shots for key, number in kept.items()}
    sizes: dict[str, float] = {}
    for column in columns.values():
        sizes |= {key: size for key, size in column.items() if size > sizes.get(key, _ROUNDING)}
    keys = sorted(heapq.nlargest(most, sizes, key=sizes.__getitem__))
    chances = {name: [column.pop(key, 0.0) for key in keys] for name, column in columns.items()}
    if others := len(sizes) - len(keys):
        keys.append(f"{others:,} others")
        for name, column in columns.items():
            chances[name].append(math.fsum(column.values()))
    return keys, chances, shots


def plot_counts(
    chain: CircuitChain,
    clbits: Iterable[int | Clbit] | None = None,
    *,
    counts: CountsLike | None = None,
    most: int = 16,
    ax: Axes | None = None,
) -> Axes:
    """Draw the chance of each outcome without noise and with it, side by side.

    Args:
        chain: The chain of a circuit that measures something.
        clbits: The bits to show, as in :meth:`CircuitChain.outcome_probabilities`; all by
            default.
        counts: Measured counts, as for :meth:`CircuitChain.compare`. They are drawn beside the
            others, with a bar of one standard error.
        most: How many of the likeliest outcomes get bars of their own. The others share some.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If the circuit measures nothing, or the counts do not fit it.
        ChainTooLargeError: If the outcomes cannot be listed. Fewer ``clbits`` help.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> [label.get_text() for label in qme.plot_counts(chain).get_xticklabels()]
    ['00', '01', '10', '11']
    """
    if not isinstance(chain, CircuitChain):
        raise InvalidArgumentError(f"Expected a CircuitChain, not a {type(chain).__name__}.")
    keys, chances, shots = likeliest_outcomes(chain, clbits, whole_number(most, "most", 1), counts)
    ax, places = labelled(ax, "outcome", "probability"), np.arange(len(keys))
    width = 0.8 / len(chances)
    for number, (name, colour) in enumerate(zip(chances, ["0.7", "C0", "C1"])):
        heights, shift = np.array(chances[name]), (number + 0.5) * width - 0.4
        errors = np.sqrt(heights * np.abs(1 - heights) / shots) if name == "measured" else None
        ax.bar(places + shift, heights, width, yerr=errors, color=colour, label=name)
    is_crowded = len(keys) * (1 + max(map(len, keys))) > 60
    ax.set_xticks(places, keys, rotation=90 * is_crowded, family="monospace")
    legend_above(ax)
    return ax
