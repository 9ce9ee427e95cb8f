"""``NoiseSpec``, the package's own noise model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation
from qiskit.providers import BackendV2
from qiskit.quantum_info import Operator, Pauli, PauliLindbladMap, PauliList, Statevector
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, PauliError, PauliLindbladError, QuantumError

from .._arguments import one_of, real_number
from .._exceptions import InvalidArgumentError, brief
from . import building, combining
from .bridges import aer, aer_dict, devices, learned
from .errors import is_error_object, is_runtime_object
from .formats.storage import read_rules, write_rules
from .rules import KINDS, SCHEDULES, Function, Rules, Step


# These describe the classes of qiskit-ibm-runtime, which need not be installed.
class _RuntimeError(Protocol):
    @property
    def generators(self) -> PauliList: ...
    @property
    def rates(self) -> np.ndarray: ...


class _LearnerV3Result(Protocol):
    def to_pauli_lindblad_map(self) -> PauliLindbladMap: ...


class _LayerError(Protocol):
    @property
    def qubits(self) -> list[int]: ...
    @property
    def error(self) -> _RuntimeError | None: ...


_ErrorObject: TypeAlias = (
    QuantumError
    | PauliError
    | PauliLindbladError
    | PauliLindbladMap
    | _RuntimeError
    | _LearnerV3Result
)
GateLike: TypeAlias = str | Operation | Operator | Pauli | np.ndarray
ErrorLike: TypeAlias = _ErrorObject | Mapping[str, float] | Sequence[tuple[GateLike, float]]
LayerErrors: TypeAlias = _LayerError | Iterable[_LayerError]
Indices: TypeAlias = int | Iterable[int]


class NoiseSpec:
    """A noise model: which errors follow which gates, and how measurements misread.

    Start from an empty one and add rules, or use :meth:`from_backend`, :meth:`from_noise_model`,
    :meth:`from_function` or :meth:`load`. The ``add`` methods return the object, so calls chain.

    An *error* is any of these. The identity takes whatever probability is left.

    - A mapping from Pauli labels or gate names to probabilities, such as
      ``{"X": 0.01, "h": 0.002}``. The rightmost letter acts on the gate's first qubit.
    - A list of ``(gate, probability)`` pairs, where a gate is anything that ``Operator`` accepts.
    - An Aer error, a ``PauliLindbladMap``, or qiskit-ibm-runtime's ``PauliLindbladError`` or
      ``NoiseLearnerV3Result``.

    Example:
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
        error: ErrorLike | LayerErrors,
        gates: GateLike | Iterable[GateLike] | None = None,
        *,
        qubits: Indices | None = None,
        steps: Indices | None = None,
        on: Indices | None = None,
    ) -> NoiseSpec:
        """Add an error that follows gates.

        The most specific rules replace the others: a name before a gate object before every
        gate, and given qubits before all qubits. Rules that are equally specific act in turn.
        To put an error on top of a device's own, use ``device_noise + NoiseSpec().add(...)``.

        Args:
            error: The error. One on a single qubit acts on each qubit of the gate independently.
                A ``LayerError`` or ``NoiseLearnerResult`` knows its own gates and qubits, and
                takes no other argument.
            gates: A name, a label or a box's ``ref``; a gate or ``Clifford``, which matches
                whatever has the same matrix up to a phase; a list of these; or ``None`` for every
                gate. As in Aer, a labelled gate matches by its label and not by its name.
            qubits: The gate's qubits in order, or one qubit on which a one-qubit error acts.
            steps: The steps, counted from 0, that get this error on top of their other noise.
            on: The qubits that the error strikes, such as neighbours, in place of the gate's own.
                It comes on top of the gate's other noise.

        Returns:
            This object.

        Raises:
            InvalidArgumentError: If the probabilities are not valid, or the error's width is
                neither 1 nor that of the gate.

        Example:
            >>> from qiskit_markov_errors import NoiseSpec
            >>> NoiseSpec().add({"X": 0.001}, ["sx", "x"]).add({"ZZ": 0.02}, "cz", qubits=[0, 1])
            NoiseSpec(rules=3, gates=[cz, sx, x])
        """
        if learned.is_layer_errors(error):
            if any(argument is not None for argument in (gates, qubits, steps, on)):
                raise InvalidArgumentError(
                    "A learned layer knows where it acts. Leave out the other arguments, or pass "
                    "its .error instead."
                )
            self._rules.add_layers(learned.layers_of(error))
            return self
        listed = gates if isinstance(gates, list | tuple | set | frozenset) else [gates]
        where = building.indices(qubits, "qubits"), building.indices(steps, "steps")
        struck = building.indices(on, "on")
        self._rules.add_rules(
            [building.gate_rule(error, gate, *where, on=struck) for gate in listed]
        )
        return self

    def add_idle(
        self, error: ErrorLike, *, qubits: Indices | None = None, steps: Indices | None = None
    ) -> NoiseSpec:
        """Add an error on each qubit that a step leaves alone.

        It is usually meant for chains with ``steps="layers"``, where gates run side by side.

        Args:
            error: An error on one qubit.
            qubits: Only these qubits, where it replaces the idle error for all qubits.
            steps: Only these steps, counted from 0.

        Returns:
            This object.

        Raises:
            InvalidArgumentError: If the error is not valid, or acts on several qubits.

        Example:
            >>> from qiskit_markov_errors import NoiseSpec
            >>> NoiseSpec().add_idle({"Z": 0.001}).add_idle({"Z": 0.004}, qubits=3)
            NoiseSpec(rules=2, gates=[])
        """
        self._rules.add_rules(building.ambient_rules("idle", error, qubits, steps))
        return self

    def add_after_step(
        self, error: ErrorLike, *, qubits: Indices | None = None, steps: Indices | None = None
    ) -> NoiseSpec:
        """Add an error at the end of every step, whatever its gates.

        Args:
            error: The error. One on a single qubit acts on each of ``qubits`` independently.
            qubits: Where it acts; by default on the whole register.
            steps: Only these steps, counted from 0.

        Returns:
            This object.

        Raises:
            InvalidArgumentError: If the error is not valid, or does not fit ``qubits``.

        Example:
            >>> from qiskit_markov_errors import NoiseSpec
            >>> NoiseSpec().add_after_step({"ZZ": 0.001}, qubits=[0, 1])
            NoiseSpec(rules=1, gates=[])
        """
        self._rules.add_rules(building.ambient_rules("step", error, qubits, steps))
        return self

    def add_readout(
        self, zero_as_one: float, one_as_zero: float | None = None, *, qubits: Indices | None = None
    ) -> NoiseSpec:
        """Set how often a measurement records the wrong bit. The qubit itself is unharmed.

        Args:
            zero_as_one: The probability that a 0 is recorded as 1.
            one_as_zero: The probability that a 1 is recorded as 0; by default the same.
            qubits: The qubits; by default all that have no setting of their own.

        Returns:
            This object.

        Raises:
            InvalidArgumentError: If a probability is not between 0 and 1.

        Example:
            >>> from qiskit_markov_errors import NoiseSpec
            >>> NoiseSpec().add_readout(0.01).add_readout(0.02, 0.05, qubits=[3, 4])
            NoiseSpec(rules=0, gates=[], readout=3)
        """
        self._rules.readout |= building.readout_entries(zero_as_one, one_as_zero, qubits)
        return self

    def add_detuning(self, hertz: float, qubits: Indices) -> NoiseSpec:
        """Add an offset to the frequency of some qubits.

        While such a qubit waits for a time t, its state 1 gains the phase −2π·hertz·t. An echo
        undoes that.

        Args:
            hertz: The signed offset. It adds to any that the qubits have.
            qubits: The qubits.

        Returns:
            This object.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> ramsey = QuantumCircuit(1)
            >>> _ = ramsey.h(0), ramsey.delay(25, 0, unit="us")
            >>> noise = NoiseSpec().add_detuning(1e4, 0)
            >>> round(CircuitChain(ramsey, noise).expectation_value("Y"), 9)
            -1.0
        """
        building.add_detuning(self._rules, hertz, qubits)
        return self

    def add_zz(self, hertz: float, pair: Iterable[int]) -> NoiseSpec:
        """Add ZZ crosstalk between two qubits.

        While both wait for a time t, their state 11 gains the phase −2π·hertz·t. An instruction
        whose length the noise does not know takes no time.

        Args:
            hertz: The signed strength. It adds to any that the pair has.
            pair: The two qubits, in any order.

        Returns:
            This object.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> both = QuantumCircuit(2)
            >>> _ = both.h(0), both.x(1), both.delay(50, unit="us")
            >>> noise = NoiseSpec().add_zz(1e4, (0, 1))
            >>> round(CircuitChain(both, noise).expectation_value("IX"), 9)
            -1.0
        """
        building.add_zz(self._rules, hertz, pair)
        return self

    def __add__(self, other: NoiseLike) -> NoiseSpec:
        """The errors of both, those of this one first. Neither hides a rule of the other.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> noise = NoiseSpec().add({"X": 0.1}, "x", qubits=0) + NoiseSpec().add({"X": 0.1})
            >>> circuit = QuantumCircuit(1)
            >>> _ = circuit.x(0)
            >>> round(CircuitChain(circuit, noise).any_fault_probability(), 9)
            0.18
        """
        return self._of(combining.added(self._rules, as_rules(other)))

    def __radd__(self, other: NoiseLike | Literal[0]) -> NoiseSpec:
        # The built-in sum starts from 0.
        first = Rules() if isinstance(other, int) and other == 0 else as_rules(other)  # type: ignore[arg-type]
        return self._of(combining.added(first, self._rules))

    def scaled(self, factor: float) -> NoiseSpec:
        """A copy in which each error is as if it acted ``factor`` times, as in noise amplification.

        T1 and T2 are divided by the factor, and detuning and ZZ multiplied. The errors of
        measurements stay, and so does that of a gate which a device reports as dead.

        Args:
            factor: Any number from 0 up.

        Returns:
            A new object.

        Raises:
            InvalidArgumentError: If an error has no such power. The message names its rule.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> circuit = QuantumCircuit(1)
            >>> _ = circuit.id(0)
            >>> noise = NoiseSpec().add({"X": 0.1})
            >>> round(CircuitChain(circuit, noise.scaled(3)).expectation_value("Z"), 9)
            0.512
        """
        return self._of(combining.scaled(self._rules, real_number(factor, "factor")))

    def without(self, *kinds: str) -> NoiseSpec:
        """A copy without some kinds of noise.

        Args:
            *kinds: Any of ``"one_qubit_gates"``, ``"two_qubit_gates"``, ``"readout"``,
                ``"relaxation"``, ``"detuning"`` and ``"zz"``. A gate's kind is its whole error.
                Relaxation is that of waiting qubits, with the rules for delays and idle qubits.

        Returns:
            A new object.

        Raises:
            InvalidArgumentError: If a kind is unknown.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> circuit = QuantumCircuit(1)
            >>> _ = circuit.x(0), circuit.measure_all()
            >>> noise = NoiseSpec().add({"X": 0.1}).add_readout(0.02).without("one_qubit_gates")
            >>> round(CircuitChain(circuit, noise).failure_probability(), 9)
            0.02
        """
        known = frozenset(one_of(kind, "Each kind of noise", KINDS) for kind in kinds)
        return self._of(combining.without(self._rules, known))

    @classmethod
    def from_noise_model(cls, noise_model: NoiseModel | Mapping[str, object]) -> NoiseSpec:
        """The noise that Aer would apply with a ``NoiseModel``.

        Args:
            noise_model: The model, or its ``to_dict()``, which omits the relaxation of delays.

        Returns:
            A new object, which later changes to the model do not reach.

        Raises:
            InvalidArgumentError: If the model runs a pass of its own on circuits, other than the
                one that relaxes delays.

        Example:
            >>> from qiskit_aer.noise import NoiseModel, depolarizing_error
            >>> from qiskit_markov_errors import NoiseSpec
            >>> model = NoiseModel()
            >>> model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
            >>> NoiseSpec.from_noise_model(model)
            NoiseSpec(rules=1, gates=[cx])
        """
        if aer_dict.is_aer_dict(noise_model):
            return cls._of(aer_dict.rules_from_aer_dict(noise_model))
        if not isinstance(noise_model, NoiseModel):
            raise InvalidArgumentError(
                f"Expected an Aer NoiseModel, but got a {type(noise_model).__name__}."
            )
        return cls._of(aer.rules_from_noise_model(noise_model))

    @classmethod
    def from_backend(
        cls, backend: BackendV2 | Target, *, waiting: str | None = None, crosstalk: bool = False
    ) -> NoiseSpec:
        """All the noise that a device reports.

        Gates and delays relax by T1 and T2. Each gate also depolarizes as much as it takes to
        reach its reported error. A measurement misreads 0 and 1 at their own rates where the
        device gives both, as IBM's do, and otherwise at its one reported rate.

        Args:
            backend: A backend, or a ``Target`` such as that of :func:`load_target`. An
                ``AerSimulator`` that stands for no device gives its noise model.
            waiting: ``"alap"`` or ``"asap"`` counts the time that qubits wait when each instruction
                runs as late or as soon as possible, with no need to schedule the circuit.
                ``"delays"`` counts only written delays. So does ``None``, with a warning if that
                leaves out much.
            crosstalk: Whether to add the ZZ that the device reports; see :meth:`add_zz`.

        Returns:
            A new object.

        Raises:
            InvalidArgumentError: If a reported error is not between 0 and 1.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit.providers.fake_provider import GenericBackendV2
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> noise = NoiseSpec.from_backend(GenericBackendV2(2, seed=1))
            >>> circuit = QuantumCircuit(1)
            >>> _ = circuit.x(0), circuit.delay(1, 0, unit="s")  # far longer than T1
            >>> round(CircuitChain(circuit, noise).expectation_value("Z"), 6)
            1.0
        """
        target_of(backend)
        rules = devices.rules_from_device(backend)
        model = noise_model_of(backend)
        if model is not None and not rules.rules:
            rules = aer.rules_from_noise_model(model).copy(lengths=rules.lengths)
        return cls._of(_with_waiting(rules, backend, waiting, crosstalk))

    @classmethod
    def from_target(cls, target: Target | BackendV2, *, relaxation: bool = False) -> NoiseSpec:
        """A device's gate errors as depolarizing noise, and its mean readout errors.

        This is what a bare backend means as ``noise``. See :meth:`from_backend` for all that the
        device reports.

        Args:
            target: A ``Target`` or a backend.
            relaxation: Whether gates and delays also relax by T1 and T2. The depolarizing part
                then shrinks so that each gate keeps its reported error, which gives the noise of
                Aer's ``NoiseModel.from_backend``.

        Returns:
            A new object.

        Raises:
            InvalidArgumentError: If a reported error is not between 0 and 1.

        Example:
            >>> from qiskit.providers.fake_provider import GenericBackendV2
            >>> from qiskit_markov_errors import NoiseSpec
            >>> NoiseSpec.from_target(GenericBackendV2(2, seed=1).target)
            NoiseSpec(rules=8, gates=[cx, id, sx, x], readout=2)
        """
        return cls._of(devices.rules_from_target(target_of(target), relaxation))

    @classmethod
    def from_function(
        cls,
        f: Callable[[Step], ErrorLike | None] | Callable[[Step, Statevector], ErrorLike | None],
        *,
        state_dependent: bool = False,
    ) -> NoiseSpec:
        """Noise that a function chooses for each step.

        Args:
            f: Takes a :class:`Step`, and returns the error that follows it, or ``None``.
            state_dependent: Whether ``f`` also takes the faulty ``Statevector``, as it is before
                the step's gate.

        Returns:
            A new object. It cannot be saved, or turned into a ``NoiseModel``.

        Raises:
            InvalidArgumentError: If ``f`` cannot be called.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> drifting = NoiseSpec.from_function(lambda step: {"X": 0.1 * step.index})
            >>> circuit = QuantumCircuit(1)
            >>> _ = circuit.x([0, 0, 0])
            >>> round(CircuitChain(circuit, drifting).any_fault_probability(), 6)
            0.28
        """
        if not callable(f):
            raise InvalidArgumentError(f"Expected a function of a step, but got {brief(f)}.")
        return cls._of(Rules(functions=(Function(f, bool(state_dependent)),)))

    def twirled(self) -> NoiseSpec:
        """A copy with every error replaced by its Pauli twirl.

        The twirl of an error is the mixture of Pauli errors that remains when the error stands
        between a random Pauli and its inverse. It has the same fidelity.

        Returns:
            A new object.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_aer.noise import amplitude_damping_error
            >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
            >>> noise = NoiseSpec().add(amplitude_damping_error(0.2)).twirled()
            >>> circuit = QuantumCircuit(1)
            >>> _ = circuit.x(0)
            >>> round(CircuitChain(circuit, noise).expectation_value("Z"), 6)
            -0.8
        """
        return self._of(self._rules.twirled())

    def to_noise_model(self) -> NoiseModel:
        """The Aer ``NoiseModel`` of this noise.

        A rule for every gate becomes one for each standard gate on one or two qubits, and on
        three if the error is a Pauli error. Aer puts a one-qubit error for a label on the first
        qubit of the gate alone, so give such errors the gate's full width.

        Returns:
            A new model.

        Raises:
            InvalidArgumentError: For noise that Aer cannot express, such as that of idle qubits.

        Example:
            >>> from qiskit_markov_errors import NoiseSpec
            >>> NoiseSpec().add({"XX": 0.01}, "cx").to_noise_model().noise_instructions
            ['cx']
        """
        return aer.rules_to_noise_model(self._rules)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, waiting: str | None = None, crosstalk: bool = False
    ) -> NoiseSpec:
        """Read noise from a file, whose kind is told by its content. No code is run.

        Args:
            path: A file that :meth:`save` wrote; a CSV table of errors; Aer's ``to_dict()`` as
                JSON; or a calibration of IBM's or Amazon Braket's, which means the same as in
                :meth:`from_backend`. ``"-"`` is standard input.
            waiting: As in :meth:`from_backend`. It replaces what a saved file says.
            crosstalk: As in :meth:`from_backend`. A saved file keeps the ZZ that it has.

        Returns:
            A new object.

        Raises:
            InvalidArgumentError: If the file cannot be read. The message names the line.

        Warns:
            UserWarning: If a calibration lacks numbers; see :func:`load_target`.

        Example:
            >>> import pathlib, tempfile
            >>> from qiskit_markov_errors import NoiseSpec
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = pathlib.Path(folder, "errors.csv")
            ...     _ = path.write_text("gate,X,ZZ\\nh,0.001,\\ncx,,1%")
            ...     NoiseSpec.load(path)
            NoiseSpec(rules=2, gates=[cx, h])
        """
        rules = read_rules(path)
        return cls._of(_with_waiting(rules, rules.target, waiting, crosstalk and not rules.zz))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the noise as JSON. A file that is there is replaced whole or not at all.

        Args:
            path: The file.

        Raises:
            InvalidArgumentError: If the noise is given by a function, or the file cannot be
                written.

        Example:
            >>> import pathlib, tempfile
            >>> from qiskit_markov_errors import NoiseSpec
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = pathlib.Path(folder, "noise.json")
            ...     NoiseSpec().add({"X": 0.01}, "h").save(path)
            ...     NoiseSpec.load(path)
            NoiseSpec(rules=1, gates=[h])
        """
        write_rules(self._rules, path)

    def __repr__(self) -> str:
        rules = self._rules
        parts = [f"rules={len(rules.rules)}", f"gates=[{', '.join(sorted(rules.names))}]"]
        optional = {
            "layers": len(rules.layers),
            "readout": len(rules.readout),
            "relaxing_qubits": len(rules.coherence),
            "detuned_qubits": len(rules.detuning),
            "zz_pairs": len(rules.zz),
            "waiting": rules.waiting,
            "function": rules.functions and rules.functions[0].call,
        }
        parts += [f"{name}={value!r}" for name, value in optional.items() if value]
        return f"NoiseSpec({', '.join(parts)})"


NoiseLike: TypeAlias = (
    NoiseSpec
    | NoiseModel
    | BackendV2
    | Target
    | _ErrorObject
    | LayerErrors
    | Mapping[str, object]
    | Sequence[tuple[CircuitInstruction, _ErrorObject]]
)
"""What a ``noise`` argument may be."""


def _with_waiting(
    rules: Rules, device: BackendV2 | Target | None, waiting: str | None, crosstalk: bool
) -> Rules:
    if waiting is not None:
        rules.waiting = one_of(waiting, "waiting", [*SCHEDULES, "delays"])
    if crosstalk:
        rules.zz = devices.crosstalk_of(device)
    return rules


def target_of(device: object) -> Target:
    """The target of a backend, or a target itself."""
    target = device.target if isinstance(device, BackendV2) else device
    if not isinstance(target, Target):
        raise InvalidArgumentError(
            f"Expected a Target or a backend, but got a {type(target).__name__}."
        )
    return target


def noise_model_of(noise: NoiseLike | Rules) -> NoiseModel | None:
    """The Aer ``NoiseModel`` that a ``noise`` argument is or carries, or else ``None``."""
    if isinstance(noise, NoiseModel):
        return noise
    # A fake backend has the option too, but stands for its device.
    is_aer = any(base.__module__.startswith("qiskit_aer") for base in type(noise).__mro__)
    if is_aer and isinstance(noise, BackendV2):
        return getattr(noise.options, "noise_model", None)
    return None


def spec_of(rules: Rules) -> NoiseSpec:
    """The public object for some rules."""
    return NoiseSpec._of(rules)


def as_rules(noise: NoiseLike | Rules) -> Rules:
    """The rules of any ``noise`` argument. Later changes to the argument do not reach them."""
    if isinstance(noise, Rules):
        return noise
    if isinstance(noise, NoiseSpec):
        return noise._rules.copy()
    return _as_spec(noise)._rules


def _as_spec(noise: Any) -> NoiseSpec:
    if isinstance(noise, BackendV2) and isinstance(getattr(noise, "noise", None), NoiseSpec):
        return noise.noise
    if (model := noise_model_of(noise)) is not None:
        return NoiseSpec.from_noise_model(model)
    if isinstance(noise, BackendV2) and type(noise).__module__.startswith("qiskit_aer"):
        return NoiseSpec()
    if isinstance(noise, Target | BackendV2):
        return NoiseSpec.from_target(noise)
    if aer_dict.is_aer_dict(noise):
        return NoiseSpec.from_noise_model(noise)
    if learned.is_box_pairs(noise):
        noise = learned.errors_by_ref(noise)
    if learned.is_errors_by_name(noise):
        spec = NoiseSpec()
        for name, error in noise.items():
            spec.add(error, name)
        return spec
    if is_error_object(noise) or learned.is_layer_errors(noise) or isinstance(noise, Mapping):
        return NoiseSpec().add(noise)
    if is_runtime_object(noise, "NoiseLearnerV3Results"):
        raise InvalidArgumentError(
            "NoiseLearnerV3Results do not say which boxes they belong to. Pass "
            "results.to_dict(instructions), with the instructions that were learned."
        )
    way_out = " For a file, use NoiseSpec.load." if isinstance(noise, str | os.PathLike) else ""
    raise InvalidArgumentError(
        "noise must be an Aer NoiseModel or error, a Target, a backend, learned noise or a "
        f"NoiseSpec, but it is a {type(noise).__name__}.{way_out}"
    )


def gate_rules(noise: NoiseLike) -> Rules:
    """The rules of a ``noise`` argument, provided that they say what any new gate would cost."""
    rules = as_rules(noise)
    if rules.layers:
        raise InvalidArgumentError(
            "Noise that was learned for whole layers says nothing about other arrangements of the "
            "gates, so it cannot guide a rewriting or predict benchmarking. Use "
            "NoiseSpec.from_backend(backend)."
        )
    return rules
