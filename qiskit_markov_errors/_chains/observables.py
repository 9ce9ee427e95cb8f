"""Observables in the forms that an Estimator takes, as sums of Paulis on the active qubits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp
from scipy.sparse import csr_array

from .._exceptions import InvalidArgumentError, MarkovError, brief
from .._methods.choice import Chooser
from .._methods.questions import EVERY_RUN, Expectations, Selection
from .._program.program import Program
from .._program.unbound import Values
from . import refusals

Observable: TypeAlias = str | Pauli | SparsePauliOp | SparseObservable | Mapping[str | Pauli, float]
Observables: TypeAlias = Sequence["Observable | Observables"] | PauliList | np.ndarray

_MAX_PAULIS = 2**22


class PauliSums(NamedTuple):
    """Each observable of an array is a row of ``weights`` times the distinct ``paulis``."""

    paulis: PauliList
    weights: csr_array
    shape: tuple[int, ...]

    @property
    def largest_weight(self) -> float:
        """The most by which one observable magnifies an error in the Paulis' values."""
        return float(abs(self.weights).sum(axis=1).max(initial=0.0)) or 1.0


def pauli_sums(given: Observable | Observables, program: Program) -> PauliSums:
    """The observables, with the idle qubits, which are in the zero state, averaged out."""
    shape, flat = _flattened(given)
    active = program.active
    rows, coefficients = [np.zeros((0, len(active)), dtype=np.uint8)], [np.zeros(0)]
    for observable in flat:
        terms = _checked(observable, program.register_size)
        x, z = terms.paulis.x, terms.paulis.z
        survives = (x.sum(axis=1) == x[:, active].sum(axis=1)) & (terms.coeffs != 0)
        rows.append((x + 2 * z)[survives][:, active].astype(np.uint8))
        coefficients.append(terms.coeffs.real[survives].astype(float))
    codes, columns = np.unique(np.concatenate(rows), axis=0, return_inverse=True)
    owners = np.repeat(np.arange(len(flat)), [len(each) for each in rows[1:]])
    weights = csr_array(
        (np.concatenate(coefficients), (owners, columns.ravel())), shape=(len(flat), len(codes))
    )
    return PauliSums(PauliList.from_symplectic(codes >> 1 == 1, codes & 1 == 1), weights, shape)


def qubits_of(given: Observable | Observables, num_qubits: int) -> list[int]:
    """The qubits on which some term of the observables acts."""
    paulis = [_checked(observable, num_qubits).paulis for observable in _flattened(given)[1]]
    return np.flatnonzero(sum((each.x | each.z).any(axis=0) for each in paulis)).tolist()


def _flattened(given: object) -> tuple[tuple[int, ...], list[object]]:
    if isinstance(given, ObservablesArray):
        return given.shape, list(given.sparse_observables_array().ravel())
    if isinstance(given, np.ndarray):
        return given.shape, list(given.ravel())
    if not isinstance(given, list | tuple | PauliList):
        return (), [given]
    parts = [_flattened(each) for each in given]
    shapes = {shape for shape, _ in parts} or {()}
    if len(shapes) > 1:
        raise InvalidArgumentError("Nested lists of observables must have equal lengths.")
    return (len(parts), *shapes.pop()), [each for _, flat in parts for each in flat]


def _checked(observable: object, num_qubits: int) -> SparsePauliOp:
    try:
        terms = _as_paulis(observable)
        terms = SparsePauliOp(terms.paulis, terms.coeffs.astype(complex))
    except InvalidArgumentError:
        raise
    except (QiskitError, TypeError, ValueError) as error:
        raise InvalidArgumentError(
            "The observable must be a Pauli, a SparsePauliOp, a SparseObservable or a dictionary "
            f"from labels to numbers, or a list of those, not {brief(observable)}."
        ) from error
    if terms.num_qubits != num_qubits:
        raise InvalidArgumentError(
            f"The observable is on {terms.num_qubits} qubits, but the circuit has {num_qubits}. "
            "After transpiling, use observable.apply_layout(circuit.layout)."
        )
    if not np.isfinite(terms.coeffs).all():
        raise InvalidArgumentError("The observable has a coefficient that is not a finite number.")
    rounding = 1e-12 * np.abs(terms.coeffs).max()
    if np.abs(terms.coeffs.imag).max() > rounding:
        terms = terms.simplify(atol=0, rtol=0)
    if np.abs(terms.coeffs.imag).max() > rounding:
        raise InvalidArgumentError(
            "The observable must be Hermitian: its coefficients must be real."
        )
    return terms


def _as_paulis(observable: object) -> SparsePauliOp:
    if isinstance(observable, Mapping):
        return SparsePauliOp.sum([_as_paulis(key) * value for key, value in observable.items()])
    if isinstance(observable, str):
        # A leading sign is a Pauli's phase, as ever, unless other letters show it is a projector.
        if set(observable.lstrip("+-i")) <= set("IXYZ") and observable.strip("+-"):
            return SparsePauliOp(Pauli(observable))
        observable = SparseObservable(str(observable))
    if isinstance(observable, SparseObservable):
        labels = [label for label, _, _ in observable.to_sparse_list()]
        if sum(2 ** sum(c not in "XYZ" for c in label) for label in labels) > _MAX_PAULIS:
            raise InvalidArgumentError(
                f"The observable's projectors make more than {_MAX_PAULIS:,} Paulis. Measure those "
                "qubits, and ask for outcome_probability."
            )
        return SparsePauliOp.from_sparse_observable(observable)
    return SparsePauliOp(observable)


def question_of(
    sums: PauliSums,
    runs: Values | None = None,
    kept: Selection = EVERY_RUN,
    effects: np.ndarray | None = None,
) -> Expectations:
    """The question for the Paulis of some observables."""
    return Expectations(sums.paulis, sums.largest_weight, runs, effects, kept=kept)


def values(chooser: Chooser, sums: PauliSums, question: Expectations) -> np.ndarray | None:
    """The value of each observable (rows) in each run (columns), if it is within reach."""
    if not len(sums.paulis):
        return np.zeros((sums.weights.shape[0], 1))
    answer = chooser.ask(question, strict=True)
    return None if answer is None else sums.weights @ answer.value


def refusal(chooser: Chooser, question: Expectations) -> MarkovError:
    """The error for values that are out of reach."""
    instead = refusals.for_observables(chooser.model, question) if chooser.obstacles else ""
    return refusals.unanswered(chooser, "The expectation value", instead, needs_unitaries=False)
