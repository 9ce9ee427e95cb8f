"""The table of noise rules, and the choice of the rules that apply to an instruction."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from qiskit.circuit import Operation
from qiskit.transpiler import Target

from .._algebra import matrices
from .._exceptions import InvalidArgumentError, brief
from .channels import ErrorChannel, Factor
from .names import variants

Qubits = tuple[int, ...]
# A gate's name and its qubits.
Place = tuple[str, Qubits]
KINDS = ("one_qubit_gates", "two_qubit_gates", "readout", "relaxation", "detuning", "zz")
SCHEDULES = ("alap", "asap")
_SYMMETRIC_GATES = frozenset({"cz", "cp", "cs", "csdg", "swap", "iswap", "rxx", "ryy", "rzz"})


class Step(NamedTuple):
    """What a noise function is told about the gate or delay that its error follows.

    See :meth:`NoiseSpec.from_function`. Here only the gates on qubit 1 err:

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain, NoiseSpec, Step
    >>> def error(step: Step):
    ...     return {"X": 0.25} if step.qubits == (1,) else None
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.x([0, 1])
    >>> round(CircuitChain(circuit, NoiseSpec.from_function(error)).any_fault_probability(), 6)
    0.25
    """

    index: int  # type: ignore[assignment]
    """The number of steps before this one, so the step leads from t = index to index + 1."""
    operation: Operation
    """The Qiskit operation."""
    qubits: tuple[int, ...]
    """The indices of its qubits in the circuit."""


class Readout(NamedTuple):
    """P[recorded 1 | true 0] and P[recorded 0 | true 1]."""

    zero_as_one: float = 0.0
    one_as_zero: float = 0.0

    @property
    def mean(self) -> float:
        """The error of a bit that is as often 0 as 1."""
        return (self.zero_as_one + self.one_as_zero) / 2


class Coherence(NamedTuple):
    """A qubit's T1 and T2 in seconds, and the population that it relaxes to."""

    t1: float
    t2: float
    excited: float = 0.0

    @property
    def fault_rate(self) -> float:
        """The fault weight of a second of waiting, after a twirl."""
        return 1 / (4 * self.t1) + 1 / (2 * self.t2)

    @classmethod
    def of(cls, t1: float | None, t2: float | None, excited: float = 0.0) -> Coherence | None:
        """Reported times, of which any may be missing. As in Aer, T2 is at most 2·T1."""
        t1 = math.inf if t1 is None or not t1 > 0 else float(t1)
        t2 = 2 * t1 if t2 is None or not t2 > 0 else min(float(t2), 2 * t1)
        return cls(t1, t2, float(excited)) if math.isfinite(t2) else None


@dataclass(frozen=True, eq=False)
class Rule:
    """An error and the places where it acts.

    A ``"gate"`` rule matches ``name``, or else any gate that does what ``unitary`` does, or else
    every gate. A narrower error goes on each qubit of the gate if ``spread``, and otherwise on
    its first qubits, as in Aer.
    """

    error: ErrorChannel
    kind: Literal["gate", "idle", "step"] = "gate"
    name: str | None = None
    unitary: np.ndarray | None = None
    qubits: Qubits | None = None
    steps: frozenset[int] | None = None
    spread: bool = True
    on: Qubits | None = None
    """The qubits that the error strikes in place of the gate's. Such a rule replaces no other."""
    addend: int = 0
    """Which of the noises in a sum it came from. Rules replace each other only within one."""
    by_name: bool = False
    """Whether its addend ignores labels although another does not."""
    spares: frozenset[str] = frozenset()
    """The kinds of gate on which it does nothing."""

    @cached_property
    def key(self) -> str | bytes | None:
        """What the rule is filed under."""
        return self.name if self.unitary is None else matrices.phase_free_key(self.unitary)

    @property
    def title(self) -> str | None:
        """What ``describe`` takes as its name."""
        if self.kind != "gate":
            return self.kind
        return self.name if self.unitary is None else "unitary"

    def covers(self, index: int | None) -> bool:
        """Whether the rule acts in the step with this index."""
        return self.steps is None or index in self.steps


def gate_kind(num_qubits: int) -> str:
    """The kind of noise of a gate. Wider gates count with those on two qubits."""
    return "one_qubit_gates" if num_qubits == 1 else "two_qubit_gates"


def instruction_kind(name: str | None, num_qubits: int) -> str:
    """The kind of noise of any instruction."""
    if name is not None and name.split("_")[0] == "measure":
        return "readout"
    return "relaxation" if name == "delay" else gate_kind(num_qubits)


class Function(NamedTuple):
    """A user's function from a step to its error."""

    call: Callable[..., Any]
    is_state_dependent: bool = False
    addend: int = 0
    changes: tuple[Callable[[ErrorChannel], ErrorChannel], ...] = ()
    """What is done to each error that it returns, such as a twirl."""
    spares: frozenset[str] = frozenset()


def gate_place(name: str, qubits: Qubits) -> Place:
    """How a layer lists a gate: in one way, also if the order of its qubits does not matter."""
    return name, tuple(sorted(qubits)) if name in _SYMMETRIC_GATES else qubits


class Layer(NamedTuple):
    """Gates that run at the same time, and the error on ``qubits`` that follows them."""

    gates: frozenset[Place]
    qubits: Qubits
    error: ErrorChannel

    @classmethod
    def checked(cls, gates: list[Place], qubits: Qubits, error: ErrorChannel, title: str) -> Layer:
        """The layer, provided that a circuit can have it."""
        busy = [qubit for _, on in gates for qubit in on]
        if not gates or len(set(busy)) < len(busy) or any(len(on) < 2 for _, on in gates):
            raise InvalidArgumentError(
                f"{title} must have gates on several qubits, and no two of them on the same qubit. "
                "Put other content in a box, and give the error to the box's label."
            )
        if error.num_qubits != len(qubits):
            raise InvalidArgumentError(
                f"{title} lists {len(qubits)} qubits, but its error acts on {error.num_qubits}."
            )
        return cls(frozenset(gates), qubits, error)


@dataclass(eq=False)
class Rules:
    """Everything that a ``NoiseSpec`` holds."""

    rules: list[Rule] = field(default_factory=list)
    layers: tuple[Layer, ...] = ()
    readout: dict[int | None, Readout] = field(default_factory=dict)
    # The same for further kinds of measurement, such as measure_2, by name.
    other_readout: dict[str, dict[int | None, Readout]] = field(default_factory=dict)
    coherence: dict[int, Coherence] = field(default_factory=dict)
    dt: float | None = None
    # In hertz, by qubit and by pair, the lower qubit first.
    detuning: dict[int, float] = field(default_factory=dict)
    zz: dict[tuple[int, int], float] = field(default_factory=dict)
    # Which of "relaxation", "detuning" and "zz" are twirled.
    twirled_kinds: frozenset[str] = frozenset()
    # One of SCHEDULES, or "delays". None is "delays" that the user has not asked for.
    waiting: str | None = None
    # The seconds that an instruction takes, by its name and its qubits, or None for any.
    lengths: dict[tuple[str, Qubits | None], float] = field(default_factory=dict)
    functions: tuple[Function, ...] = ()
    # On a device a label changes nothing. In Aer it hides the gate's name.
    ignore_labels: bool = False
    # Aer rewrites some instructions before it looks up their noise.
    from_aer: bool = False
    # The gates of the device that an Aer NoiseModel stands for.
    basis: frozenset[str] | None = None
    target: Target | None = None
    # If delays get no noise here although they would at the source of this noise: why, and what
    # to do about it.
    delay_hint: str | None = None

    def copy(self, **changes: Any) -> Rules:
        """A copy that can be added to."""
        tables = {
            name: getattr(self, name).copy() for name in ("rules", "readout", "detuning", "zz")
        }
        return replace(self, **(tables | changes))

    @property
    def state_dependent(self) -> bool:
        """Whether some error depends on the faulty state."""
        return any(function.is_state_dependent for function in self.functions)

    @property
    def num_addends(self) -> int:
        """How many noises with rules or functions of their own this is the sum of."""
        numbers = [rule.addend for rule in self.rules] + [each.addend for each in self.functions]
        return max(numbers, default=-1) + 1

    @property
    def waiting_kinds(self) -> frozenset[str]:
        """The kinds of noise that waiting qubits have."""
        tables = {"relaxation": self.coherence, "detuning": self.detuning, "zz": self.zz}
        return frozenset(kind for kind, table in tables.items() if table)

    def length_of(self, name: str, qubits: Qubits) -> float | None:
        """The seconds that an instruction takes, if they are known."""
        for key in variants(name):
            for where in (qubits, None):
                if (key, where) in self.lengths:
                    return self.lengths[key, where]
        return None

    def add_rules(self, rules: Iterable[Rule]) -> None:
        """Add rules. In a sum, they join those of the last addend."""
        last = max(self.num_addends - 1, 0)
        self.rules += [replace(rule, addend=last) if last else rule for rule in rules]

    def twirled(self) -> Rules:
        """A copy in which every error is replaced by its Pauli twirl."""
        rules = [replace(rule, error=twirled(rule.error)) for rule in self.rules]
        layers = tuple(layer._replace(error=twirled(layer.error)) for layer in self.layers)
        functions = tuple(
            each._replace(changes=(*each.changes, twirled)) for each in self.functions
        )
        kinds = self.waiting_kinds
        return self.copy(rules=rules, layers=layers, functions=functions, twirled_kinds=kinds)

    def add_layers(self, layers: Iterable[Layer]) -> None:
        """Add learned layers, each of which must differ in its gates from all others."""
        every = (*self.layers, *layers)
        if len({layer.gates for layer in every}) < len(every):
            raise InvalidArgumentError("Two learned layers have the same gates. Keep one of them.")
        self.layers = every

    def readout_tables(self) -> dict[str, dict[int | None, Readout]]:
        """The readout errors of each kind of measurement."""
        return {"measure": self.readout, **self.other_readout}

    def readout_of(self, qubit: int, name: str = "measure") -> Readout:
        """The readout error of a qubit, under one kind of measurement."""
        for table in *(self.other_readout.get(key, {}) for key in variants(name)), self.readout:
            if found := table.get(qubit) or table.get(None):
                return found
        return Readout()

    @property
    def names(self) -> set[str]:
        """The gate names and labels that have a rule."""
        return {rule.name for rule in self.rules if rule.name is not None}


def describe(name: str | None, qubits: tuple[int, ...] | None) -> str:
    """How messages refer to a rule."""
    where = "all qubits" if qubits is None else f"qubits {brief(list(qubits))}"
    return f"The noise rule for {'every gate' if name is None else brief(name)} on {where}"


def twirled(error: ErrorChannel) -> ErrorChannel:
    """The Pauli twirl of an error, worked out when it is first used."""
    return ErrorChannel(error.num_qubits, partial(_twirled_factors, error))


def _twirled_factors(error: ErrorChannel) -> list[Factor]:
    return [Factor(*factor) for factor in error.paulis]
