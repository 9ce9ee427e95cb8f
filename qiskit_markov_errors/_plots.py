"""Matplotlib pictures of the results.

Each function draws on ``ax``, or a new one, and returns it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Clbit

from ._arguments import whole_number
from ._chains import refusals
from ._chains.bloch_walk import BlochWalk
from ._chains.circuit_chain import CircuitChain, inside
from ._chains.count_keys import CountKeys
from ._chains.random_chain import RandomChain
from ._exceptions import ChainTooLargeError, InvalidArgumentError, missing_extra
from ._methods.answers import Interval
from ._methods.choice import Chooser
from ._methods.distances import exceeds
from ._methods.questions import MAX_LISTED_BITS, Listing
from ._methods.support import IMPOSSIBLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._annealing.anneal import AnnealResult
    from ._benchmarking.experiments import SequenceSurvivals
    from ._benchmarking.prediction import BenchmarkPrediction
    from ._chains.budget import ErrorBudget
    from ._methods.transitions import TransitionMatrix
    from ._validation.report import ValidationReport

Chain: TypeAlias = CircuitChain | RandomChain | BlochWalk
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
    if "expected_distance" not in report:
        return _draw_estimates(report, ax)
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
    ax, heights = _axes(ax, "value"), np.arange(len(rows))
    ax.barh(heights, predicted, color="#9ecae1", label="predicted")
    spread = np.maximum([estimate - lower, upper - estimate], 0)
    ax.errorbar(estimate, heights, xerr=spread, fmt="k.", label=f"Aer, {report.shots} shots")
    ax.set_yticks(heights, names.tolist())
    ax.invert_yaxis()
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return ax


def likeliest_outcomes(
    chain: CircuitChain, clbits: Iterable[int | Clbit] | None, most: int
) -> list[tuple[str, float, float]]:
    """The key and the ideal and the noisy chance of some outcomes, and then of all the others."""
    circuit, chooser = inside(chain).circuit, inside(chain).chooser
    program = chooser.model.program
    keys = CountKeys.of_counts(circuit, program.outputs)
    if clbits is not None:
        keys = CountKeys.of_marginal(circuit, program.outputs, clbits)
    if not keys.written:
        raise InvalidArgumentError("There are no counts to show, as these bits are never measured.")
    too_large = f"The outcomes of {len(keys.written)} measured bits cannot be listed. Show fewer."
    if len(keys.written) > MAX_LISTED_BITS:
        raise ChainTooLargeError(f"{too_large} The limit is {MAX_LISTED_BITS}.")
    listed = []
    for asked in (chooser, Chooser(program.ideal(), chooser.model.options, quiet=True)):
        answer = asked.ask(Listing(keys.written), strict=True)
        if answer is None:
            raise refusals.unanswered(asked, "The outcomes", "Show fewer bits.", False)
        listed.append(answer.value)
    noisy, ideal = listed
    sizes = np.maximum(ideal, noisy)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > IMPOSSIBLE)]
    shown, rest = np.sort(order[:most]), order[most:]
    rows = list(zip(keys.keys(shown), ideal[shown].tolist(), noisy[shown].tolist()))
    if len(rest):
        rows.append((f"{len(rest):,} others", float(ideal[rest].sum()), float(noisy[rest].sum())))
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
        InvalidArgumentError: If none of the bits is measured.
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
    ax, places = _axes(ax, "outcome", "probability"), np.arange(len(keys))
    ax.bar(places - 0.2, ideal, 0.4, color="0.7", label="ideal")
    ax.bar(places + 0.2, noisy, 0.4, color="C0", label="noisy")
    is_crowded = len(keys) * (1 + max(map(len, keys))) > 60
    ax.set_xticks(places, keys, rotation=90 * is_crowded, family="monospace")
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return ax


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
    steps, ax = _steps(chain, t, np.inf), _axes(ax, "steps t", f"P[D first exceeds {delta:g} at t]")
    ax.fill_between(steps, chain.hitting_time_probability(delta, steps), step="mid", linewidth=0)
    ax.set_ylim(bottom=0)
    return ax


def plot_error_budget(budget: ErrorBudget, rows: int = 12, *, ax: Axes | None = None) -> Axes:
    """Draw the largest sources of error: how often each errs, and how much of that does harm.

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
    """Draw the predicted decay of randomized benchmarking.

    Args:
        prediction: What :func:`predict_benchmarking` returned.
        sequences: What :func:`sequence_survivals` returned, drawn as a dot for each sequence.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> qme.plot_benchmarking(qme.predict_benchmarking({"X": 0.01})).get_ylabel()
    'survival'
    """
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
