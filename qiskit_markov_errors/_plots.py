"""Matplotlib pictures of the results.

Each function draws on ``ax``, or a new one, and returns it.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ._chains.circuit_chain import CircuitChain
from ._chains.results import Interval
from ._exceptions import InvalidArgumentError, missing_extra
from ._methods.distances import exceeds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._annealing.anneal import AnnealResult
    from ._benchmarking.experiments import SequenceSurvivals
    from ._benchmarking.prediction import BenchmarkPrediction
    from ._chains.budget import ErrorBudget
    from ._chains.results import TransitionMatrix
    from ._validation.report import ValidationReport

_CURVES = {
    "max_error_probability": ("P[max D > δ]", "-"),
    "error_probability": ("P[D > δ]", "--"),
    "expected_distance": ("E[D]", ":"),
}
_MAX_POINTS = 200
_MAX_DIAGRAM_STATES = 40


def require_matplotlib() -> None:
    """Raise an error that says how to install Matplotlib, if it is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise missing_extra("Plotting", "plot") from None


def _axes(ax: Axes | None, x: str = "", y: str = "") -> Axes:
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _steps(chain: Any, t: Iterable[int] | None, most: float = _MAX_POINTS) -> np.ndarray:
    if t is not None:
        return np.array(list(t))
    if not isinstance(chain, CircuitChain):
        raise InvalidArgumentError(
            "This chain has no last step. Say which to draw, as in t=range(100)."
        )
    return np.unique(
        np.linspace(0, chain.num_steps, int(min(chain.num_steps + 1, most))).round().astype(int)
    )


def _draw_curves(ax: Axes, steps: Any, curves: dict[str, Interval]) -> None:
    for number, (name, (label, style)) in enumerate(_CURVES.items()):
        lower, upper = curves[name]
        ax.plot(
            steps[name], (lower + upper) / 2, style, color=f"C{number}", label=label, linewidth=2
        )
        if np.max(upper - lower, initial=0) > 1e-4:
            ax.fill_between(steps[name], lower, upper, color=f"C{number}", alpha=0.2, linewidth=0)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def draw_accumulation(
    steps: np.ndarray, curves: dict[str, Interval], delta: float, ax: Axes | None
) -> Axes:
    """Draw curves that are already known."""
    ax = _axes(ax, "steps t", "error")
    _draw_curves(ax, dict.fromkeys(curves, steps), curves)
    ax.legend(title=f"δ = {delta:g}", frameon=False)
    return ax


def plot_accumulation(
    chain: Any, delta: float = 0.1, t: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """E[D_t], P[D_t > δ] and P[max D > δ] of any chain. Where only bounds are known, as a band."""
    steps = _steps(chain, t)
    if isinstance(chain, CircuitChain):
        values = [
            chain.max_error_bounds(delta, steps),
            chain.error_bounds(delta, steps),
            chain.distance_bounds(steps),
        ]
    else:
        exact = (
            chain.max_error_probability(delta, steps),
            chain.error_probability(delta, steps),
            chain.expected_distance(steps),
        )
        values = [Interval(curve, curve) for curve in exact]
    return draw_accumulation(steps, dict(zip(_CURVES, values)), delta, ax)


def plot_validation(report: ValidationReport, *, ax: Axes | None = None) -> Axes:
    """The exact curves as lines, over Aer's estimates as dots in their confidence bands."""
    ax = _axes(ax, "steps t", "error")
    for number, name in enumerate(_CURVES):
        found = report[name]
        ax.fill_between(
            found.points, *found.confidence_interval, color=f"C{number}", alpha=0.12, linewidth=0
        )
        every = slice(None, None, 1 + len(found.points) // 60)
        ax.plot(found.points[every], found.estimate[every], ".", color=f"C{number}")
    _draw_curves(
        ax,
        {name: report[name].points for name in _CURVES},
        {name: report[name].predicted for name in _CURVES},
    )
    ax.plot([], [], ".", color="grey", label=f"Aer, {report.shots} shots")
    ax.legend(frameon=False)
    return ax


def plot_hitting_time(
    chain: Any, delta: float = 0.1, t: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The probability that D first exceeds δ at each step."""
    steps, ax = _steps(chain, t, np.inf), _axes(ax, "steps t", f"P[D first exceeds {delta:g} at t]")
    ax.fill_between(steps, chain.hitting_time_probability(delta, steps), step="mid", linewidth=0)
    ax.set_ylim(bottom=0)
    return ax


def plot_error_budget(budget: ErrorBudget, rows: int = 12, *, ax: Axes | None = None) -> Axes:
    """The largest sources of error: how often each errs, and how much of that does harm."""
    entries, ax = budget[:rows], _axes(ax, "probability")
    labels = [
        " ".join(
            [
                e.name[:24],
                ",".join(map(str, e.qubits[:4])),
                "" if e.index is None else f"(#{e.index})",
            ]
        ).strip()
        for e in entries
    ]
    places = np.arange(len(entries))
    ax.barh(places, [entry.probability for entry in entries], color="0.85", label="errs")
    ax.barh(places, [entry.harm for entry in entries], height=0.5, label="does harm")
    # A label is the user's text, and must not be read as mathematics.
    ax.set_yticks(places, labels, parse_math=False, usetex=False)
    ax.invert_yaxis()
    ax.legend(frameon=False, loc="lower right")
    return ax


def plot_annealing(result: AnnealResult, *, ax: Axes | None = None) -> Axes:
    """The objective along an annealing run, with its values before and after."""
    ax = _axes(ax, "progress of the run", result.objective)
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


def plot_benchmarking(
    prediction: BenchmarkPrediction,
    sequences: SequenceSurvivals | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The predicted decay, with a dot for the exact survival of each of ``sequences``."""
    ax, order = _axes(ax, "random Cliffords", "survival"), np.argsort(prediction.lengths)
    curves = [
        ("standard", prediction.survival, prediction.alpha),
        ("interleaved", prediction.interleaved_survival, prediction.interleaved_alpha),
    ]
    for kind, (name, survival, alpha) in enumerate(curves):
        if survival is not None:
            ax.plot(
                prediction.lengths[order],
                survival[order],
                color=f"C{kind}",
                label=f"{name}, α = {alpha:.5f}",
            )
        if sequences is not None:
            chosen = sequences.interleaved == kind
            ax.plot(
                sequences.lengths[chosen],
                sequences.survival[chosen],
                ".",
                color=f"C{kind}",
                alpha=0.5,
            )
    ax.legend(frameon=False)
    return ax


def plot_transitions(
    transitions: TransitionMatrix, delta: float = 0.1, *, ax: Axes | None = None
) -> Axes:
    """The diagram of a ``transition_matrix()`` on at most 40 states, with those beyond δ in red.

    The P of a random chain is drawn on a circle, and the Q(t) of a circuit from left to right.
    """
    rows, columns = transitions.matrix.shape
    if max(rows, columns) > _MAX_DIAGRAM_STATES:
        raise InvalidArgumentError(
            f"The chain has {max(rows, columns)} states; a diagram holds at most "
            f"{_MAX_DIAGRAM_STATES}."
        )
    ax = _axes(ax)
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
