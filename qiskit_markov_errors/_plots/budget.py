"""An error budget, as bars and on the device's graph."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from scipy.sparse.csgraph import shortest_path

from .._exceptions import InvalidArgumentError
from .axes import labelled, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._chains.budget import BudgetEntry, ErrorBudget

_CHANGES = {
    "failure": "rise in the failure probability",
    "fidelity": "loss of fidelity",
    "observable": "shift of the value",
}
# A device whose qubits have more neighbours is all-to-all, or nearly, and has no shape to draw.
_MOST_NEIGHBOURS = 8


def plot_error_budget(budget: ErrorBudget, rows: int = 12, *, ax: Axes | None = None) -> Axes:
    """Draw the largest sources of error: how often each errs, and how much of that does harm.

    A budget that was asked for with ``of`` shows the signed harm alone: red where a source raises
    the quantity, and blue where it lowers it.

    Args:
        budget: What :meth:`CircuitChain.error_budget` returned, or one of its groupings.
        rows: How many sources to show.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> len(qme.plot_error_budget(chain.error_budget(), rows=3).get_yticks())
    3
    """
    entries = budget[:rows]
    places, harms = np.arange(len(entries)), np.array([entry.harm for entry in entries])
    if budget.is_signed:
        ax = labelled(ax, f"{_CHANGES[budget.measure]}, by each source alone")
        ax.barh(places, harms, height=0.6, color=["C3" if harm > 0 else "C0" for harm in harms])
        ax.axvline(0, color="black", linewidth=0.8)
        ax.locator_params("x", nbins=6)
    else:
        ax = labelled(ax, "probability")
        ax.barh(places, [entry.probability for entry in entries], color="0.85", label="errs")
        ax.barh(places, harms, height=0.5, label="does harm")
        legend_above(ax)
    # A label is the user's text, and must not be read as mathematics.
    ax.set_yticks(places, list(map(_label, entries)), parse_math=False, usetex=False)
    ax.invert_yaxis()
    return ax


def _label(entry: BudgetEntry) -> str:
    index = "" if entry.index is None else f"(#{entry.index})"
    return " ".join([entry.name[:24], ",".join(map(str, entry.qubits[:4])), index]).strip()


def plot_error_map(
    budget: ErrorBudget, device: BackendV2 | Target | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw where the harm comes from, as a colour on each qubit and on each pair.

    A qubit has the sum of the harms of its one-qubit gates, its waiting and its readout. A pair has
    that of its two-qubit gates and its ZZ. A wider source is shared equally among its qubits.

    Args:
        budget: What :meth:`CircuitChain.error_budget` returned.
        device: A backend or a ``Target``. The unused neighbours and couplings of the circuit's
            qubits are then drawn too, in grey.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If the budget names no qubits, or one that the device lacks.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> [text.get_text() for text in qme.plot_error_map(chain.error_budget()).texts]
    ['0', '1', '2']
    """
    harms: dict[tuple[int, ...], float] = defaultdict(float)
    for entry in budget:
        owners = [entry.qubits] if len(entry.qubits) == 2 else [(qubit,) for qubit in entry.qubits]
        for owner in owners:
            harms[tuple(sorted(owner))] += entry.harm / len(owners)
    used = {qubit for owner in harms for qubit in owner}
    if not used:
        raise InvalidArgumentError(
            "The budget names no qubits. Pass that of a noisy circuit, and not its by_gate()."
        )
    pairs = [owner for owner in harms if len(owner) == 2]
    unused = sorted(_couplings_around(used, device) - set(pairs))
    qubits = sorted(used.union(*unused))
    points = dict(zip(qubits, _layout(qubits, pairs + unused)))

    ax = labelled(ax)
    from matplotlib.collections import LineCollection
    from matplotlib.colors import Normalize

    largest = max(map(abs, harms.values())) or 1.0
    has_signs = min(harms.values()) < -1e-9 * largest
    scale = Normalize(-largest * has_signs, largest)
    colours = "coolwarm" if has_signs else "OrRd"
    # The diameter of a qubit in points, so that neighbours do not touch.
    size = min(20.0, 160 / max(1.0, np.ptp(list(points.values()), axis=0).max()) ** 0.9)
    lines = [[[points[qubit] for qubit in pair] for pair in each] for each in (unused, pairs)]
    ax.add_collection(LineCollection(lines[0], colors="0.8", linewidths=1))
    ax.add_collection(LineCollection(lines[1], colors="0.3", linewidths=size * 0.39))
    edges = LineCollection(lines[1], cmap=colours, norm=scale, linewidths=size / 3)
    edges.set_array([harms[pair] for pair in pairs])
    ax.add_collection(edges)
    idle = np.reshape([points[qubit] for qubit in qubits if qubit not in used], (-1, 2))
    ax.scatter(idle[:, 0], idle[:, 1], size**2, color="white", edgecolors="0.8", zorder=3)
    xs, ys = np.transpose([points[qubit] for qubit in sorted(used)])
    own = [harms[qubit,] for qubit in sorted(used)]
    dots = ax.scatter(xs, ys, size**2, own, cmap=colours, norm=scale, edgecolors="0.3", zorder=3)
    dots.set_linewidth(size / 25)
    for qubit, (x, y) in points.items():
        ink = "0.6" if qubit not in used else "w" if abs(harms[qubit,]) > 0.7 * largest else "k"
        ax.text(x, y, str(qubit), color=ink, size=0.45 * size, ha="center", va="center_baseline")
    title = _CHANGES[budget.measure] if budget.is_signed else "harm"
    ax.figure.colorbar(dots, ax=ax, label=title, shrink=0.8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def _couplings_around(used: set[int], device: BackendV2 | Target | None) -> set[tuple[int, ...]]:
    if device is None:
        return set()
    target = device.target if isinstance(device, BackendV2) else device
    if not isinstance(target, Target) or max(used) >= target.num_qubits:
        raise InvalidArgumentError(
            f"device must be the circuit's backend or Target, and have qubit {max(used)}."
        )
    places = [on for on in target.qargs or () if on and len(on) == 2]
    pairs = {tuple(sorted(on)) for on in places if not used.isdisjoint(on)}
    return pairs if len(pairs) <= _MOST_NEIGHBOURS * len(used) else set()


def _layout(qubits: list[int], pairs: list[tuple[int, ...]]) -> np.ndarray:
    """Points that are about as far apart as the qubits are in the graph.

    This is stress majorization: Gansner, Koren and North, "Graph drawing by stress majorization".
    """
    count = len(qubits)
    linked = np.zeros((count, count))
    for pair in pairs:
        linked[tuple(np.searchsorted(qubits, pair))] = 1
    apart = shortest_path(linked, directed=False)
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() / 2 + 2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ apart**2 @ centring / 2)
    # The small shifts part qubits that the start puts on one point.
    points = np.random.default_rng(0).normal(0, 0.01, (count, 2))
    points[:, :count] += (vectors * np.sqrt(values.clip(0)))[:, :-3:-1]
    weights = 1 / (apart + np.eye(count)) ** 2 - np.eye(count)
    solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pulls = weights * apart / (np.linalg.norm(points[:, None] - points, axis=2) + np.eye(count))
        points = solver @ (np.diag(pulls.sum(axis=1)) - pulls) @ points
    return points
