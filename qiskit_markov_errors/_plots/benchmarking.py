"""The decay of randomized benchmarking."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._benchmarking.experiments import measured_survivals
from .._exceptions import InvalidArgumentError
from .axes import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._benchmarking.experiments import MeasuredData, SequenceSurvivals
    from .._benchmarking.prediction import BenchmarkPrediction


def plot_benchmarking(
    prediction: BenchmarkPrediction | None = None,
    sequences: SequenceSurvivals | None = None,
    *,
    measured: MeasuredData | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the decay of randomized benchmarking: predicted, for each sequence, or as measured.

    Each subsystem of a composite experiment has a colour of its own.

    Args:
        prediction: What :func:`predict_benchmarking` returned.
        sequences: What :func:`sequence_survivals` returned, drawn as a dot for each sequence.
        measured: The ``ExperimentData`` of a run, or its ``data()``. It is drawn as the mean at
            each length, with the standard error from the shots and the spread of the sequences.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InvalidArgumentError: If there is nothing to draw, or ``measured`` has no counts.
        MarkovError: If Matplotlib is not installed.

    >>> import qiskit_markov_errors as qme
    >>> qme.plot_benchmarking(qme.predict_benchmarking({"X": 0.01})).get_ylabel()
    'survival'
    """
    if prediction is None and sequences is None and measured is None:
        raise InvalidArgumentError("Give a prediction, sequences or measured data to draw.")
    found, shots = (None, 0) if measured is None else measured_survivals(measured)
    ax, colours = labelled(ax, "random Cliffords", "survival"), dict[str, str]()
    if prediction is not None:
        order = np.argsort(prediction.lengths)
        for name, survival, alpha in [
            ("standard", prediction.survival, prediction.alpha),
            ("interleaved", prediction.interleaved_survival, prediction.interleaved_alpha),
        ]:
            if survival is not None:
                colour = colours[name] = f"C{len(colours)}"
                label = f"{name}, α = {alpha:.5f}"
                ax.plot(prediction.lengths[order], survival[order], color=colour, label=label)

    def style(name: str) -> dict[str, Any]:
        # Measured data may not know the qubits, which follow the colon.
        key = name.partition(":")[0]
        label = None if key in colours else name
        return {"color": colours.setdefault(key, f"C{len(colours)}"), "label": label}

    for name, lengths, survival in _series(sequences):
        ax.plot(lengths, survival, ".", alpha=0.5, **style(name))
    for name, lengths, survival in _series(found):
        groups = [survival[lengths == length] for length in np.unique(lengths)]
        means, errors = [group.mean() for group in groups], [_error(g, shots) for g in groups]
        ax.errorbar(np.unique(lengths), means, errors, fmt="o", mfc="none", **style(name))
    if sequences is not None:
        ax.plot([], [], ".", color="grey", label="exact, each sequence")
    if measured is not None:
        ax.plot([], [], "o", mfc="none", color="grey", label="measured")
    # Beyond ten the colours repeat.
    if len(colours) <= 10:
        ax.legend(frameon=False)
    return ax


def _series(found: SequenceSurvivals | None) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The name, the lengths and the survivals of each decay."""
    parts = [] if found is None else found.by_subsystem()
    for number, part in enumerate(parts):
        for kind, name in enumerate(["standard", "interleaved"]):
            if len(parts) > 1:
                name = f"part {number}{', interleaved' * kind}"
                name += f": qubits {list(part.qubits[0])}" if part.qubits[0] else ""
            if (chosen := part.interleaved == kind).any():
                yield name, part.lengths[chosen], part.survival[chosen]


def _error(survivals: np.ndarray, shots: int) -> float:
    """The standard error of their mean. A few may agree by chance, so the shots set a floor."""
    spread = survivals.var(ddof=1) if len(survivals) > 1 else 0.0
    mean = survivals.mean()
    return float(np.sqrt(max(spread, mean * (1 - mean) / shots) / len(survivals)))
