"""Choosing which small rotations to leave out, and telling the user."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._algebra.actions import EXACT
from .._noise.channels import log_complement
from .accuracy import Accuracy, Rewriting
from .cost import Cost
from .ends import Ends, Preserved
from .search.decompose import Source
from .search.trimming import deviations, trimmed
from .search.writing.writer import write_plainly

# Each lies between two angles of a Fourier transform.
_THRESHOLDS = 1.2 * math.pi / 2.0 ** np.arange(20, 2, -1)
# With exact misses, this many thresholds are tried. Their estimates may exceed the miss to beat by
# this factor, since a shift and noise seldom add up in full.
_MOST_TRIED, _LENIENCE = 2, 1.2
_MOVES = {
    "operator": "changes the operator, in norm,",
    "state": "lowers the fidelity of the state",
    "counts": "moves the counts, in total variation,",
    "observables": "moves the observables' values, on average,",
}


def simplified(circuit: QuantumCircuit, ends: Ends) -> Rewriting:
    """The circuit after trimming alone, in standard gates that need not fit any device."""
    source = Source(circuit, range(circuit.num_qubits))
    shorter, left_out = trimmed(source, frozenset(), ends, EXACT, any_angle=True)
    return Rewriting(write_plainly(shorter, source), ends.preserved.places, left_out)


def promising_thresholds(
    circuit: QuantumCircuit, preserved: Preserved, accuracy: Accuracy, best: Rewriting, cost: Cost
) -> list[float]:
    """Values of ``Ends.negligible`` that may beat the ``best`` exact rewriting of a circuit.

    The harm of the noise is taken to fall with the number of rotations that need entanglers.
    """
    source = Source(circuit, range(circuit.num_qubits))
    exact, _ = trimmed(source, frozenset(), Ends(preserved), EXACT, any_angle=True)
    sizes = np.sort(np.abs(list(deviations(exact, len(source.qubits)).values())))
    if not len(sizes) or sizes[0] > _THRESHOLDS[-1]:
        return []
    miss = accuracy.miss(best)
    weight = accuracy.bound(best, cost) if miss is None else -log_complement(miss)
    counts, firsts = np.unique(np.searchsorted(sizes, _THRESHOLDS, "right"), return_index=True)
    estimates = {}
    for count, threshold in zip(counts[counts > 0], _THRESHOLDS[firsts[counts > 0]].tolist()):
        shift = min(sizes[:count].sum() / 2, 1.0)
        if accuracy.has_ideal:
            shift = accuracy.shift(simplified(circuit, Ends(preserved, threshold)))
        estimates[threshold] = weight * (1 - count / len(sizes)) - log_complement(shift)
    most, limit = (1, weight) if miss is None else (_MOST_TRIED, _LENIENCE * weight)
    return sorted((t for t in estimates if estimates[t] < limit), key=estimates.__getitem__)[:most]


def left_out_note(rewriting: Rewriting, accuracy: Accuracy) -> str:
    """What was left out, and how far that alone moves the result."""
    sizes, is_exact = rewriting.left_out, accuracy.miss(rewriting, is_noisy=False) is not None
    shift = accuracy.scale * accuracy.shift(rewriting)
    return (
        f"approximate=True left out {len(sizes)} rotations of several qubits, by angles of up to "
        f"{max(sizes):.2g} that add up to {math.fsum(sizes):.3g}. That alone "
        f"{_MOVES[accuracy.kind]} by {'' if is_exact else 'at most '}{shift:.3g}."
    )
