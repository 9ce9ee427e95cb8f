"""Predicting what randomized benchmarking would measure, without shots."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Literal

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from .._algebra import actions, elements, matrices
from .._algebra.elements import Element
from .._arguments import Times, one_of, whole_number
from .._exceptions import InvalidArgumentError
from .._noise.mismatch import warn_of_waiting, warn_on_mismatch
from .._noise.rules import SCHEDULES
from .._noise.spec import NoiseLike, gate_rules, noise_model_of
from . import compilation
from .averaging import Layer, mean_survival
from .compilation import Word
from .device import BY_SEQUENCES, Device, waiting_weights

_DEFAULT_GATES = ("rz", "sx", "x", "cx")


@dataclass(frozen=True, eq=False)
class BenchmarkPrediction:
    """The mean of randomized benchmarking over all sequences, with infinitely many shots.

    :func:`predict_benchmarking` returns it.

    >>> from qiskit_markov_errors import predict_benchmarking
    >>> found = predict_benchmarking(dict.fromkeys("XYZ", 0.01), lengths=[0, 9], protocol="paper")
    >>> found.survival.round(6).tolist(), round(found.alpha, 6)
    ([0.98, 0.832416], 0.96)
    """

    lengths: np.ndarray
    """The numbers of random Cliffords; the inverting gate is one more."""
    survival: np.ndarray
    """The probability of recording all zeros, readout error included."""
    alpha: float
    """The decay for each Clifford."""
    error_per_clifford: float
    """(1 − α)(d − 1)/d, with d = 2ⁿ."""
    interleaved_survival: np.ndarray | None = None
    """The survival with the interleaved gate after each random Clifford."""
    interleaved_alpha: float | None = None
    """The decay for each Clifford together with the interleaved gate."""
    gate_error: float | None = None
    """(1 − interleaved α / α)(d − 1)/d, the usual estimate of that gate's error."""

    def __repr__(self) -> str:
        extra = "" if self.gate_error is None else f", gate_error={self.gate_error:.4e}"
        return (
            f"BenchmarkPrediction(alpha={self.alpha:.8f}, "
            f"error_per_clifford={self.error_per_clifford:.4e}{extra})"
        )


def predict_benchmarking(
    noise: NoiseLike,
    qubits: Sequence[int] = (0,),
    lengths: Iterable[int] | None = None,
    *,
    interleaved: Gate | QuantumCircuit | None = None,
    basis_gates: Iterable[str] | None = None,
    protocol: Literal["standard", "paper"] = "standard",
) -> BenchmarkPrediction:
    """Predict what randomized benchmarking on one or two qubits would measure.

    The experiment runs random Cliffords and their inverse, and counts how often all zeros are
    recorded: the *survival*. This is its exact mean over all sequences. Errors act as they are,
    relaxation included, and nothing is twirled. A barrier follows each Clifford, and with
    ``waiting=`` in the noise a qubit waits for the other within it. All other qubits are left in 0,
    so ZZ with them does nothing. For more qubits, and for neighbours that are benchmarked at the
    same time, use :func:`sequence_survivals`.

    Args:
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        qubits: One or two qubits of the device.
        lengths: The numbers of random Cliffords; by default a range that shows the decay.
        interleaved: A native Clifford gate on ``qubits``, or a circuit of such gates.
        basis_gates: The native gates; by default those of the target or of the noise model.
        protocol: ``"standard"`` compiles each Clifford to native gates. ``"paper"`` is Ma and
            Sanders' protocol: one qubit from 1, each Clifford one gate, and a last gate to 0.

    Returns:
        The survival at each length, its decay α and the error per Clifford.

    Raises:
        InvalidArgumentError: If the native gates cannot make every Clifford on these qubits, or
            the noise depends on the step, on the state, or on other qubits that it disturbs.

    >>> from qiskit_markov_errors import predict_benchmarking
    >>> noise = {"X": 0.001, "Y": 0.001, "Z": 0.001}
    >>> predict_benchmarking(noise, protocol="paper")
    BenchmarkPrediction(alpha=0.99600000, error_per_clifford=2.0000e-03)
    """
    rules = gate_rules(noise)
    is_paper = one_of(protocol, "protocol", ["standard", "paper"]) == "paper"
    qubits = tuple(whole_number(qubit, "Each of qubits") for qubit in np.ravel(qubits).tolist())
    width = len(qubits)
    if len(set(qubits)) == width > 2 and not is_paper:
        raise InvalidArgumentError(
            f"On {width} qubits the Cliffords are too many to average over. {BY_SEQUENCES}"
        )
    if len(set(qubits)) != width or not 1 <= width <= 2 - is_paper:
        raise InvalidArgumentError(
            "qubits must be one qubit, or two distinct ones for the standard protocol, not "
            f"{qubits}."
        )
    device = Device(rules, qubits)
    if is_paper:
        words: dict[Element, Word] = {
            g: ((elements.as_clifford(g), (0,)),) for g in elements.whole_group(1)
        }
    else:
        known = getattr(rules.target, "operation_names", None) or getattr(
            noise_model_of(noise), "basis_gates", None
        )
        words = compilation.shortest_words(
            basis_gates or known or _DEFAULT_GATES, device.noise, qubits
        )
    layers = _layers(device, words, width)
    # The paper's last gate is the inverse followed by X.
    flip, measuring = elements.local_group(0, width)[1 if is_paper else 0], device.survival_row()
    rows = {
        reduce(elements.then, (g for g, _ in members)): reduce(
            np.matmul, (m for _, m in members[::-1]), measuring
        )
        for members in product(*layers)
    }
    closing = {
        g: rows[elements.then(elements.inverse(g), flip)] for g in elements.whole_group(width)
    }
    start = matrices.pauli_basis(width)[:, int(is_paper), int(is_paper)].real
    # A device of its own, so that a noiseless interleaved gate is noticed.
    alone = Device(rules, qubits)
    extra = [] if interleaved is None else [_interleaved_layer(alone, interleaved, width)]
    warn_on_mismatch(rules, device.coverage)
    if extra and device.coverage.is_noisy:
        warn_on_mismatch(rules, alone.coverage)
    if width == 2 and rules.waiting is None and rules.waiting_kinds:
        # The words are sorted by their cost, so these few stand for all.
        readings = [device.read(word, checks=True) for word in list(words.values())[::499]]
        warn_of_waiting(*np.sum(list(map(waiting_weights, readings)), axis=0))
    if lengths is None:
        alpha = mean_survival(layers, closing, start, np.zeros(0, dtype=int))[1]
        lengths = np.unique(np.linspace(1, min(3 / max(1 - alpha, 1e-6), 1e6) + 10, 30).astype(int))
    times, share = Times(list(lengths)), 1 - 0.5**width
    survival, alpha = mean_survival(layers, closing, start, times.distinct)
    standard = (
        times.answer(times.distinct).astype(int),
        times.answer(survival),
        alpha,
        share * (1 - alpha),
    )
    if not extra:
        return BenchmarkPrediction(*standard)
    survival, slower = mean_survival(layers + extra, closing, start, times.distinct)
    return BenchmarkPrediction(
        *standard, times.answer(survival), slower, share * (1 - slower / alpha)
    )


def _layers(device: Device, words: dict[Element, Word], width: int) -> list[Layer]:
    layers = [[(g, words[g]) for g in layer] for layer in compilation.layers(words, width)]
    rules = device.noise.rules
    if width == 2 and rules.waiting in SCHEDULES and rules.waiting_kinds:
        # The one-qubit Cliffords run side by side, and the shorter waits for the longer. The rest
        # starts with a gate on both qubits, so it need not be scheduled together with them.
        layers[:2] = [[(elements.then(g, h), u + v) for (g, u), (h, v) in product(*layers[:2])]]
    return [[(g, device.noisy(word)) for g, word in layer] for layer in layers]


def _interleaved_layer(device: Device, given: Gate | QuantumCircuit, width: int) -> Layer:
    action = actions.of_operation(given) if getattr(given, "num_qubits", None) == width else None
    if action is None or action.pullback is None:
        raise InvalidArgumentError(
            f"interleaved must be a Clifford gate or circuit on {width} qubits."
        )
    word: Word = ((given, tuple(range(width))),)
    if isinstance(given, QuantumCircuit):
        word = tuple(
            (i.operation, tuple(given.find_bit(q).index for q in i.qubits)) for i in given.data
        )
    return [(elements.of_action(action, range(width), width), device.noisy(word))]
