"""Fitted noise beside the noise that the fit started from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._exceptions import InvalidArgumentError
from .axes import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._fitting.result import FittedParameter, NoiseFit

# The title of each kind's panel, and the factor that its unit needs.
_PANELS = {
    "relaxation": ("T1 and T2 in µs", 1e6),
    "detuning": ("frequency in kHz", 1e-3),
    "zz": ("frequency in kHz", 1e-3),
}
_ERRORS = ("error", 1.0)
_MOST_NAMED = 6


def plot_fit(result: NoiseFit, *, ax: Axes | None = None) -> Axes:
    """Draw each fitted figure against its start, with a bar of one standard error.

    A figure that the fit has not changed lies on the diagonal. Those that moved by the most
    standard errors are named, and those that the data do not determine are left out. Errors, times
    and frequencies get a panel each.

    Args:
        result: What :func:`fit_noise` returned.
        ax: The axes to draw on; by default those of a new figure. Several panels share its place.

    Returns:
        The axes of the first panel.

    Raises:
        InvalidArgumentError: If the data determine no figure.
        MarkovError: If Matplotlib is not installed.

    >>> from qiskit import QuantumCircuit
    >>> import qiskit_markov_errors as qme
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.measure_all()
    >>> fit = qme.fit_noise([(circuit, {"0": 970, "1": 30})], qme.NoiseSpec().add_readout(0.01))
    >>> qme.plot_fit(fit).get_ylabel()
    'fitted'
    """
    panels: dict[tuple[str, float], list[FittedParameter]] = {}
    for each in result.parameters:
        if each.is_determined:
            panels.setdefault(_PANELS.get(each.kind, _ERRORS), []).append(each)
    if not panels:
        raise InvalidArgumentError("The data determine no figure, so there is nothing to draw.")
    every = [labelled(ax)]
    if len(panels) > 1:
        place = every[0].get_subplotspec()
        if place is None:
            raise InvalidArgumentError("This fit needs several panels. Take ax from subplots().")
        grid = place.subgridspec(1, len(panels))
        every[0].set_subplotspec(grid[0])
        every += [every[0].figure.add_subplot(grid[i]) for i in range(1, len(panels))]
    for own, ((title, factor), parameters) in zip(every, panels.items()):
        _draw_panel(labelled(own, "start", "fitted"), parameters, factor)
        own.set_title(title, fontsize="medium")
    return every[0]


def _draw_panel(ax: Axes, parameters: list[FittedParameter], factor: float) -> None:
    start, value, std = factor * np.array([(p.start, p.value, p.std) for p in parameters]).T
    kinds = np.array([each.kind.replace("_", " ") for each in parameters])
    for kind in dict.fromkeys(kinds.tolist()):
        own = kinds == kind
        ax.errorbar(start[own], value[own], std[own], fmt="o", ms=4, elinewidth=1, label=kind)
    # Of an error that may be 0, only the upper end of the bar has a place on a logarithmic scale.
    least = min(start.min(), np.where(value > std, value, value + std).min())
    most = max(start.max(), (value + std).max())
    if parameters[0].kind not in _PANELS and 0 < 5 * least < most:
        ends = least / 2, most * 2
        ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    else:
        ends = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
        ax.set(xlim=ends, ylim=ends)
    ax.plot(ends, ends, color="0.7", linewidth=1, zorder=0)
    moved = np.abs(value - start) / std
    for place in np.argsort(-moved)[: min(_MOST_NAMED, (moved > 2).sum())].tolist():
        each, point = parameters[place], (start[place], value[place])
        name = f"{each.name[:24]} {','.join(map(str, each.qubits or ()))}".strip()
        # A name is the user's text, and must not be read as mathematics.
        ax.annotate(name, point, (5, 2), textcoords="offset points", size=8, parse_math=False)
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
