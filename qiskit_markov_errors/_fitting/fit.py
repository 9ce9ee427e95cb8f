"""``fit_noise``: learn a device's noise from the runs that were made on it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._arguments import one_of
from .._chains.comparison import SIGNIFICANT
from .._exceptions import InvalidArgumentError, listing, warn
from .._methods.model import MAX_MEMORY, Options
from .._noise.rules import KINDS
from .._noise.spec import NoiseLike, as_rules, spec_of
from .figures import Figure, Variables
from .result import FittedParameter, NoiseFit
from .runs import Run, Runs
from .search import Search, Solution

_USUAL_KINDS = ("two_qubit_gates", "readout")
_WAYS_TO_ADD = {
    "readout": "add_readout(0.01)",
    "relaxation": "NoiseSpec.from_backend(backend)",
    "detuning": "add_detuning(0, qubits)",
    "zz": "add_zz(0, pair)",
}


def fit_noise(
    runs: Iterable[Run],
    start: NoiseLike,
    *,
    vary: Iterable[str] = _USUAL_KINDS,
    max_work: float | None = None,
    max_memory: float = MAX_MEMORY,
    executor: Executor | None = None,
) -> NoiseFit:
    """Fit noise to measured counts, by maximum likelihood, and to values, by least squares.

    Each rule of ``start`` of the kinds in ``vary`` keeps its form and gets a new strength. So a
    rule for all qubits gives one figure, and a device gives one for each qubit or pair. Any circuit
    that contracts will do.

    Args:
        runs: Each is ``(circuit, counts)`` or ``(circuit, observables, values, stds)``. Counts are
            as for :meth:`CircuitChain.compare`. Values have no readout errors, as in
            :meth:`CircuitChain.expectation_value`.
        start: The noise to start from, such as ``NoiseSpec.from_backend(backend, waiting="alap")``.
            It is not changed.
        vary: Kinds of noise, as in :meth:`NoiseSpec.without`. By default those two-qubit gates and
            readouts that ``start`` has.
        max_work: As for a :class:`CircuitChain`. It holds for each contraction.
        max_memory: As for a :class:`CircuitChain`.
        executor: Shares the contractions of each round.

    Returns:
        The fitted noise, its figures with their standard errors, and a p-value.

    Raises:
        InvalidArgumentError: If counts do not fit their circuit, ``start`` has no noise of a kind
            in ``vary``, or it makes a measured outcome impossible.
        ChainTooLargeError: If a run is out of reach.

    Warns:
        UserWarning: If the fitted noise does not explain the data, or the fit has not converged.
            The standard errors are then widened to match.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import NoiseSpec, fit_noise
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.cx(0, 1), circuit.measure_all()
    >>> fit = fit_noise([(circuit, {"00": 9500, "10": 500})], NoiseSpec().add({"XI": 0.01}, "cx"))
    >>> [(each.kind, round(each.start, 4), round(each.value, 4)) for each in fit.parameters]
    [('two_qubit_gates', 0.008, 0.04)]
    """
    options, rules = Options.checked(0.0, False, executor, max_memory, max_work), as_rules(start)
    listed = list(runs) if isinstance(runs, Iterable) else []
    if not listed or isinstance(listed[0], QuantumCircuit):
        raise InvalidArgumentError("runs must be a list such as [(circuit, counts)], not empty.")
    if rules.state_dependent:
        raise InvalidArgumentError("Noise that depends on the state cannot be fitted.")
    named = [vary] if isinstance(vary, str) or not isinstance(vary, Iterable) else list(vary)
    kinds = frozenset(one_of(kind, "Each kind in vary", KINDS) for kind in named)
    variables = Variables(rules, kinds)
    _check_kinds(kinds, {figure.kind for figure in variables.figures()}, vary is _USUAL_KINDS)
    search = Search(Runs(listed, variables, options), variables)
    solution = search.run()
    p_value, misfit = solution.goodness()
    covariances = _covariances(solution, max(misfit, 1.0) if p_value < SIGNIFICANT else 1.0)
    figures = sorted(
        variables.figures(), key=lambda each: (KINDS.index(each.kind), each.qubits or ())
    )
    parameters = tuple(_parameter(figure, solution, covariances) for figure in figures)
    count = len(variables.upper)
    rivals = [
        f"{figure.kind} {figure.qubits} = {figure.value(np.full(count, value)):.4g} Hz"
        for variable, value in search.rivals.items()
        for figure in figures
        if figure.variables == (variable,)
    ]
    _warn(p_value, misfit, solution, rivals, parameters)
    return NoiseFit(spec_of(variables.rules_at(solution.match.point)), p_value, parameters)


def _check_kinds(asked: frozenset[str], present: set[str], is_default: bool) -> None:
    if not asked:
        raise InvalidArgumentError(f"vary is empty. Choose from {list(KINDS)}.")
    missing = sorted(asked - present, key=KINDS.index)
    if missing and not (is_default and present):
        way = _WAYS_TO_ADD.get(missing[0], "add(error, gates)")
        raise InvalidArgumentError(
            f"start has no noise of the kind {missing[0]!r}, so there is nothing to vary. Give it "
            f"some, with {way}, or choose other kinds with vary=."
        )


def _covariances(solution: Solution, widening: float) -> list[np.ndarray]:
    """Estimates of the variables' covariance, of which a figure takes the widest.

    The sandwich accounts for marginals that overlap, but from few shots it comes out too narrow.
    """
    match, directions, plain = solution.match, solution.directions, solution.covariance()
    sandwich = plain @ solution.along(match.score_variance) @ plain
    left = np.zeros(len(plain))
    if not solution.has_converged:
        # The step that Newton's method would still take.
        left = plain @ directions.T @ match.residuals[1:] @ match.residuals[0]
    found = [widening * each + np.outer(left, left) for each in (plain, sandwich)]
    return [directions @ each @ directions.T for each in found]


def _parameter(
    figure: Figure, solution: Solution, covariances: list[np.ndarray]
) -> FittedParameter:
    point, own = solution.match.point, list(figure.variables)
    start, value, std = figure.value(np.zeros(len(point))), figure.value(point), math.inf
    if solution.directions[own][:, solution.is_free].any():
        # Variables have upper limits, so the difference is taken downward.
        slopes = [
            (value - figure.value(point - 1e-5 * (np.arange(len(point)) == v))) / 1e-5 for v in own
        ]
        variances = [slopes @ each[np.ix_(own, own)] @ slopes for each in covariances]
        std = math.sqrt(max(variances)) or math.inf
    return FittedParameter(figure.kind, figure.qubits, start, value, std, figure.name)


def _warn(
    p_value: float,
    misfit: float,
    solution: Solution,
    rivals: list[str],
    parameters: tuple[FittedParameter, ...],
) -> None:
    sentences = []
    if p_value < SIGNIFICANT:
        sentences.append(
            f"The fitted noise does not explain the data (p = {p_value:.1g}), so the error bars "
            f"are widened {math.sqrt(max(misfit, 1)):.2g} times. A kind of noise may be missing "
            "from start or from vary, or the device drifted between the runs."
        )
    if not solution.has_converged:
        sentences.append(
            "The fit has not converged, so the error bars include the distance that is left. Fit "
            "again, with the fitted noise as the start."
        )
    if rivals:
        sentences.append(
            f"Other values fit as well: {listing(rivals, 4)}. Those nearest the start were taken. "
            "Runs that measure in another basis, or wait for other times, tell them apart."
        )
    if not any(each.is_determined for each in parameters):
        sentences.append("The runs determine none of the figures, so the noise is unchanged.")
    if sentences:
        warn(" ".join(sentences), UserWarning)
