"""``NoiseSpec``, the package's own noise model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from qiskit.providers import BackendV2
from qiskit.quantum_info import PauliLindbladMap
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, PauliError, PauliLindbladError, QuantumError

from .._exceptions import InvalidArgumentError
from . import building
from .bridges import aer, devices
from .errors import is_error_object
from .formats.storage import read_rules, write_rules
from .rules import Rules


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
        listed = gates if isinstance(gates, list | tuple | set | frozenset) else [gates]
        where = building.indices(qubits, "qubits"), building.indices(steps, "steps")
        self._rules.rules += [building.gate_rule(error, gate, *where) for gate in listed]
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
        self._rules.rules += building.ambient_rules("idle", error, qubits, steps)
        return self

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
        self._rules.rules += building.ambient_rules("step", error, qubits, steps)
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
        self._rules.readout |= building.readout_entries(zero_as_one, one_as_zero, qubits)
        return self

    @classmethod
    def from_noise_model(cls, noise_model: Any) -> NoiseSpec:
        """The noise that Aer would apply with this ``NoiseModel``."""
        if not is_noise_model(noise_model):
            raise InvalidArgumentError(
                f"Expected an Aer NoiseModel, but got a {type(noise_model).__name__}."
            )
        return cls._of(aer.rules_from_noise_model(noise_model))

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
        return cls._of(devices.rules_from_target(target, relaxation))

    @classmethod
    def from_backend(cls, backend: BackendV2 | Target) -> NoiseSpec:
        """All that a device reports."""
        return cls._of(devices.rules_from_device(backend))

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
        three if the error is a Pauli error. Aer puts a one-qubit error for a label on the first
        qubit of the gate alone, so give such errors the gate's full width.

        Raises:
            InvalidArgumentError: For noise that Aer cannot express, such as that of idle qubits.
        """
        return aer.rules_to_noise_model(self._rules)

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


NoiseLike: TypeAlias = (
    NoiseSpec
    | NoiseModel
    | BackendV2
    | Target
    | QuantumError
    | PauliError
    | PauliLindbladError
    | PauliLindbladMap
    | Mapping[str, Any]
)
"""What a ``noise`` argument may be."""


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
        return aer.rules_from_noise_model(model)
    if isinstance(noise, BackendV2) and type(noise).__module__.startswith("qiskit_aer"):
        return Rules()
    if isinstance(noise, Target | BackendV2):
        return NoiseSpec.from_target(noise)._rules
    if is_error_object(noise) or isinstance(noise, dict):
        return NoiseSpec().add(noise)._rules
    raise InvalidArgumentError(
        "noise must be an Aer NoiseModel or error, a Target, a backend or a NoiseSpec, but it is a "
        f"{type(noise).__name__}."
    )
