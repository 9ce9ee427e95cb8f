"""``NoiseSpec``, the package's own noise model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, Literal

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from .._arguments import probability, whole_number
from .._exceptions import InvalidArgumentError
from . import bridges
from .errors import as_error, is_error_object, unitary_matrix
from .rules import Readout, Rule, Rules
from .storage import read_rules, write_rules


class NoiseSpec:
    """Distributions over errors, by gate, label, qubits or step, or for idle qubits.

    An *error* is a mapping such as ``{"X": 0.01, "h": 0.002}`` from Pauli labels, in Qiskit's
    order, or gate names to probabilities; a list of ``(gate, probability)`` pairs, where a gate
    is anything that ``Operator`` accepts; an Aer error; or a ``PauliLindbladMap``. The identity
    takes the remaining probability.

    >>> from qiskit_markov_errors import NoiseSpec
    >>> noise = NoiseSpec().add({"Z": 0.001}).add({"XI": 0.01, "ZZ": 0.02}, "cx")
    >>> noise.add_readout(0.01, 0.03)
    NoiseSpec(rules=2, gates=[cx], readout=1)
    """

    def __init__(self) -> None:
        self._rules = Rules()

    @classmethod
    def _of(cls, rules: Rules) -> NoiseSpec:
        spec = cls()
        spec._rules = rules
        return spec

    def add(
        self,
        error: Any,
        gates: Any = None,
        *,
        qubits: int | Iterable[int] | None = None,
        steps: int | Iterable[int] | None = None,
    ) -> NoiseSpec:
        """Add an error after gates, and return this object.

        The most specific rules replace the others: a name before a gate object before every
        gate, and given qubits before all qubits. Rules that are equally specific act in turn.

        Args:
            error: The error. One on a single qubit acts on each qubit of the gate independently.
            gates: A name or label; a gate or ``Clifford``, which matches whatever has the same
                matrix up to a phase; a list of these; or ``None`` for every gate. As in Aer, a
                labelled gate matches by its label and not by its name.
            qubits: The gate's qubits in order, or one qubit on which a one-qubit error acts.
            steps: The steps, counted from 0, that get this error on top of their other noise.
        """
        where = _indices(qubits, "qubits")
        added = []
        for gate in gates if isinstance(gates, list | tuple | set | frozenset) else [gates]:
            by_name = gate is None or isinstance(gate, str)
            title = bridges.describe(gate if by_name else getattr(gate, "name", "unitary"), where)
            converted = as_error(error, title)
            unitary = None if by_name else unitary_matrix(gate, title)
            known = get_standard_gate_name_mapping().get(gate) if by_name else gate
            width = getattr(known, "num_qubits", None)
            if where is not None and len(where) > 1:
                if width not in (None, len(where)):
                    raise InvalidArgumentError(f"{title} is for a gate on {width} qubits.")
                width = len(where)
            _check_width(converted.num_qubits, 1 if where and len(where) == 1 else width, title)
            name = gate if by_name else None
            added.append(Rule(converted, "gate", name, unitary, where, _step_set(steps)))
        self._rules.rules += added
        return self

    def add_idle(
        self,
        error: Any,
        *,
        qubits: int | Iterable[int] | None = None,
        steps: int | Iterable[int] | None = None,
    ) -> NoiseSpec:
        """Add a one-qubit error on each qubit that a step leaves alone, and return this object.

        ``qubits`` limits it to those qubits, where it replaces the error for all qubits.
        """
        where = _indices(qubits, "qubits")
        title = bridges.describe("idle", where)
        _check_width(as_error(error, title).num_qubits, 1, title)
        return self._add_ambient("idle", error, where, steps)

    def add_after_step(
        self,
        error: Any,
        *,
        qubits: int | Iterable[int] | None = None,
        steps: int | Iterable[int] | None = None,
    ) -> NoiseSpec:
        """Add an error at the end of every step, whatever its gates, and return this object.

        It acts on ``qubits``, by default the whole register; a one-qubit error acts on each.
        """
        return self._add_ambient("step", error, _indices(qubits, "qubits"), steps)

    def _add_ambient(
        self, kind: Literal["idle", "step"], error: Any, where: tuple[int, ...] | None, steps: Any
    ) -> NoiseSpec:
        title = bridges.describe(kind, where)
        converted = as_error(error, title)
        _check_width(converted.num_qubits, len(where) if where else None, title)
        places = [(q,) for q in where] if where and converted.num_qubits == 1 else [where]
        self._rules.rules += [
            Rule(converted, kind, qubits=place, steps=_step_set(steps)) for place in places
        ]
        return self

    def add_readout(
        self,
        zero_as_one: float,
        one_as_zero: float | None = None,
        *,
        qubits: int | Iterable[int] | None = None,
    ) -> NoiseSpec:
        """Set the probabilities of recording 0 as 1 and 1 as 0, and return this object.

        The second defaults to the first. ``qubits`` defaults to all that have no other setting.
        """
        where = _indices(qubits, "qubits")
        title = bridges.describe("readout", where)
        second = zero_as_one if one_as_zero is None else one_as_zero
        flips = Readout(probability(zero_as_one, title), probability(second, title))
        self._rules.readout.update(dict.fromkeys(where or [None], flips))
        return self

    @classmethod
    def from_noise_model(cls, noise_model: Any) -> NoiseSpec:
        """The noise that Aer would apply with this ``NoiseModel``."""
        if not is_noise_model(noise_model):
            raise InvalidArgumentError(
                f"Expected an Aer NoiseModel, but got a {type(noise_model).__name__}."
            )
        return cls._of(bridges.rules_from_noise_model(noise_model))

    @classmethod
    def from_target(cls, target: Target | BackendV2, *, relaxation: bool = False) -> NoiseSpec:
        """A device's reported gate errors as depolarizing noise, plus its readout error.

        With ``relaxation``, gates and delays also relax by T1 and T2, and the depolarizing part
        shrinks so that each gate keeps its reported error, as in ``NoiseModel.from_backend``.
        """
        target = target.target if isinstance(target, BackendV2) else target
        if not isinstance(target, Target):
            raise InvalidArgumentError(
                f"Expected a Target or a backend, but got a {type(target).__name__}."
            )
        return cls._of(bridges.rules_from_target(target, relaxation))

    @classmethod
    def from_function(cls, f: Callable[..., Any], *, state_dependent: bool = False) -> NoiseSpec:
        """Noise given by ``f(step)``, which returns an error or ``None`` for each :class:`Step`.

        With ``state_dependent`` the call is ``f(step, faulty_state)``, where the ``Statevector``
        is the faulty state before the step's gate, as in the paper.
        """
        if not callable(f):
            raise InvalidArgumentError(f"Expected a function of a step, but got {f!r}.")
        return cls._of(Rules(function=f, state_dependent=state_dependent))

    def twirled(self) -> NoiseSpec:
        """A copy with every error replaced by its Pauli twirl, which keeps its fidelity."""
        return self._of(self._rules.twirled())

    def to_noise_model(self) -> Any:
        """The Aer ``NoiseModel`` of this noise.

        A rule for every gate becomes one for each standard gate on one or two qubits, and on
        three if the error is a Pauli error.

        Raises:
            InvalidArgumentError: For noise that Aer cannot express, such as that of idle qubits.
        """
        return bridges.rules_to_noise_model(self._rules)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> NoiseSpec:
        """Read a JSON noise file or a CSV table, told apart by content. No code is run."""
        return cls._of(read_rules(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON noise file, atomically. Noise given by a function cannot be saved."""
        write_rules(self._rules, path)

    def __repr__(self) -> str:
        rules = self._rules
        parts = [f"rules={len(rules.rules)}", f"gates=[{', '.join(sorted(rules.names))}]"]
        parts += [f"readout={len(rules.readout)}"] if rules.readout else []
        parts += [f"relaxing_qubits={len(rules.coherence)}"] if rules.coherence else []
        parts += [f"function={rules.function!r}"] if rules.function else []
        return f"NoiseSpec({', '.join(parts)})"


def _indices(values: Any, name: str) -> tuple[int, ...] | None:
    if values is None:
        return None
    listed = (
        [values] if isinstance(values, Integral) or not isinstance(values, Iterable) else values
    )
    indices = tuple(whole_number(value, f"Each of {name}") for value in listed)
    if not indices or len(set(indices)) < len(indices):
        raise InvalidArgumentError(f"{name} must be distinct and at least one, not {indices}.")
    return indices


def _step_set(steps: Any) -> frozenset[int] | None:
    indices = _indices(steps, "steps")
    return None if indices is None else frozenset(indices)


def _check_width(width: int, expected: int | None, title: str) -> None:
    if expected is not None and width not in (1, expected):
        raise InvalidArgumentError(
            f"{title} has an error on {width} qubits, but it must act on {expected}."
        )


def is_noise_model(value: Any) -> bool:
    """Whether this is an Aer ``NoiseModel``."""
    from qiskit_aer.noise import NoiseModel

    return isinstance(value, NoiseModel)


def noise_model_of(noise: Any) -> Any:
    """The Aer ``NoiseModel`` that a ``noise`` argument is or carries, or else ``None``."""
    if isinstance(noise, BackendV2):
        # A fake backend has the option too, but stands for its device.
        is_aer = any(base.__module__.startswith("qiskit_aer") for base in type(noise).__mro__)
        return getattr(noise.options, "noise_model", None) if is_aer else None
    return None if isinstance(noise, NoiseSpec | Target) or not is_noise_model(noise) else noise


def as_rules(noise: Any) -> Rules:
    """The rules of any ``noise`` argument. Later changes to the argument do not reach them."""
    if isinstance(noise, Rules):
        return noise
    if isinstance(noise, NoiseSpec):
        return noise._rules.copy()
    if (model := noise_model_of(noise)) is not None:
        return bridges.rules_from_noise_model(model)
    if isinstance(noise, BackendV2) and type(noise).__module__.startswith("qiskit_aer"):
        return Rules()
    if isinstance(noise, Target | BackendV2):
        return NoiseSpec.from_target(noise)._rules
    if is_error_object(noise) or isinstance(noise, dict):
        return NoiseSpec().add(noise)._rules
    raise InvalidArgumentError(
        "noise must be an Aer NoiseModel or error, a Target, a backend or a NoiseSpec, but it is "
        f"a {type(noise).__name__}."
    )
