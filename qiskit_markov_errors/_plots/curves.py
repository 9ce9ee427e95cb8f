"""The distance from the ideal state along a circuit, and its comparison with Aer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._chains.bloch_walk import BlochWalk
from .._chains.circuit_chain import CircuitChain
from .._chains.random_chain import RandomChain
from .._exceptions import InvalidArgumentError
from .._methods.answers import Interval
from .axes import labelled, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._validation.report import ValidationReport

Chain: TypeAlias = CircuitChain | RandomChain | BlochWalk
_CURVES = {
    "max_error_probability": ("P[max D > δ]", "-"),
    "error_probability": ("P[D > δ]", "--"),
    "expected_distance": ("E[D]", ":"),
}
_MAX_POINTS = 200


def _steps(chain: Chain, t: Iterable[int] | None, most: float = _MAX_POINTS) -> np.ndarray:
    if t is not None:
        return np.array(list(t))
    if not isinstance(chain, CircuitChain):
        raise InvalidArgumentError(
            "This chain has no last step. Say which to draw, as in t=range(100)."
        )
    return np.unique(
        np.linspace(0, chain.num_steps, int(min(chain.num_steps + 1, most))).round().astype(int)
    )


def _draw_curves(ax: Axes, steps: Mapping[str, ArrayLike], curves: dict[str, Interval]) -> None:
    for number, (name, (label, style)) in enumerate(_CURVES.items()):
        if name not in curves:
            continue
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
    ax = labelled(ax, "steps t", "error")
    _draw_curves(ax, dict.fromkeys(curves, steps), curves)
    ax.legend(title=f"δ = {delta:g}", frameon=False)
    return ax


def plot_accumulation(
    chain: Chain, delta: float = 0.1, t: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw how the error grows with the steps: E[D], P[D > δ] and P[max D > δ].

    Where only bounds are known, they are drawn as a band.

    Args:
        chain: A :class:`CircuitChain`, :class:`RandomChain` or :class:`BlochWalk`.
        delta: The threshold δ on the distance D from the ideal state.
        t: The steps to draw. For a :class:`CircuitChain` they default to the whole circuit.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If ``t`` is missing for another kind of chain.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> len(qme.plot_accumulation(chain, delta=0.1).lines)
    3
    """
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


def plot_hitting_time(
    chain: Chain, delta: float = 0.1, t: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the chance, at each step, that the distance exceeds δ for the first time.

    Args:
        chain: A :class:`CircuitChain`, :class:`RandomChain` or :class:`BlochWalk`.
        delta: The threshold δ on the distance D from the ideal state.
        t: The steps to draw. For a :class:`CircuitChain` they default to the whole circuit.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If ``t`` is missing for another kind of chain.
        ChainTooLargeError: If the chances are out of reach.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> qme.plot_hitting_time(chain, delta=0.1).get_ylabel()
    'P[D first exceeds 0.1 at t]'
    """
    steps, ax = (
        _steps(chain, t, np.inf),
        labelled(ax, "steps t", f"P[D first exceeds {delta:g} at t]"),
    )
    ax.fill_between(steps, chain.hitting_time_probability(delta, steps), step="mid", linewidth=0)
    ax.set_ylim(bottom=0)
    return ax


def plot_validation(report: ValidationReport, *, ax: Axes | None = None) -> Axes:
    """Draw a chain's curves as lines, over Aer's estimates as dots in their confidence bands.

    A report without curves, such as that of a dynamic circuit, is drawn as a bar for each number.

    Args:
        report: What :func:`validate_with_aer` returned.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 2), {"X": 0.02})
    >>> qme.plot_validation(qme.validate_with_aer(chain, shots=100, seed=1)).get_xlabel()
    'steps t'
    """
    names = [name for name in _CURVES if name in report]
    if not names:
        return _draw_estimates(report, ax)
    ax = labelled(ax, "steps t", "error")
    for name in names:
        found, number = report[name], list(_CURVES).index(name)
        ax.fill_between(
            found.points, *found.confidence_interval, color=f"C{number}", alpha=0.12, linewidth=0
        )
        every = slice(None, None, 1 + len(found.points) // 60)
        ax.plot(found.points[every], found.estimate[every], ".", color=f"C{number}")
    _draw_curves(
        ax,
        {name: report[name].points for name in names},
        {name: report[name].predicted for name in names},
    )
    ax.plot([], [], ".", color="grey", label=f"Aer, {report.shots} shots")
    ax.legend(frameon=False)
    return ax


def _draw_estimates(report: ValidationReport, ax: Axes | None) -> Axes:
    """The last value of each quantity, and the likeliest outcomes, as bars beside Aer's dots."""
    rows: list[tuple] = []
    for found in report.comparisons:
        labels, places = [found.name.replace("_", " ")], [len(found.points) - 1]
        if found.name == "outcome_probabilities":
            places = sorted(np.argsort(-found.estimate)[:8].tolist())
            labels = [str(found.points[place]) for place in places]
        columns = (found.predicted.midpoint, found.estimate, *found.confidence_interval)
        rows += zip(labels, *(column[places] for column in columns))
    names, predicted, estimate, lower, upper = map(np.array, zip(*rows))
    ax, heights = labelled(ax, "value"), np.arange(len(rows))
    ax.barh(heights, predicted, color="#9ecae1", label="predicted")
    spread = np.maximum([estimate - lower, upper - estimate], 0)
    ax.errorbar(estimate, heights, xerr=spread, fmt="k.", label=f"Aer, {report.shots} shots")
    ax.set_yticks(heights, names.tolist())
    ax.invert_yaxis()
    legend_above(ax)
    return ax
