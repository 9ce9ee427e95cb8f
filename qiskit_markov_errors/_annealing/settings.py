"""The options that every kind of move shares, and what each kind hands back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit

from .._algebra.actions import EXACT
from .._arguments import one_of, probability, real_number, whole_number
from .._exceptions import InvalidArgumentError, brief
from .._parallel import checked_executor
from .._program.start import StateLike
from .ends import Permutation, PreserveLike, kind_of

OBJECTIVES = ("auto", "max_error", "error", "failure", "any_fault")
MOVES = ("window", "group", "gate_set", "local")

ObjectiveLike: TypeAlias = str | Callable[[QuantumCircuit], float]
GateSetLike: TypeAlias = Collection[str | Operation | QuantumCircuit]


class Candidate(NamedTuple):
    """A rewritten circuit, and the value of the search along the run that found it.

    The first entry of ``history`` is for the start, and is not reported.
    """

    circuit: QuantumCircuit
    history: np.ndarray
    permutation: Permutation | None = None
    left_out: Sequence[float] = ()
    """The sizes of the rotations that it lacks."""


@dataclass(frozen=True)
class Settings:
    """The arguments of ``anneal``, checked, and a few that users do not set."""

    objective: ObjectiveLike = "auto"
    delta: float = 0.1
    initial_state: StateLike | None = None
    moves: str = "window"
    gate_set: GateSetLike | None = None
    iterations: int | None = None
    schedule: Callable[[int], float] | None = None
    restarts: int = 1
    seed: int | None = None
    executor: Executor | None = None
    preserve: PreserveLike = "operator"
    approximate: bool = False
    correct: Iterable[str] | None = None
    is_routed: bool = False
    """Whether the circuit has been fitted to a device, so that no new pair may be used."""
    effort: float = 1.0
    """The share of the default number of moves."""
    finalists: int | None = 3
    """How many of the search's best circuits are scored by the objective itself; or all."""
    least_gain: float = 0.01
    """A long search is not made if a short one lowers the cost by a smaller share."""
    angle_tolerance: float = EXACT
    """An angle this near to a multiple of π/4 is taken for it."""

    def __post_init__(self) -> None:
        if not callable(self.objective):
            one_of(self.objective, "objective, unless it is a function,", OBJECTIVES)
        probability(self.delta, "delta")
        one_of(self.moves, "moves", MOVES)
        whole_number(self.restarts, "restarts", 1, 10**4)
        for name in ("iterations", "seed"):
            if getattr(self, name) is not None:
                whole_number(getattr(self, name), name)
        checked_executor(self.executor)
        if self.schedule is not None and not callable(self.schedule):
            raise InvalidArgumentError(
                "schedule must be a function from the iteration to a temperature."
            )
        if self.gate_set is not None and (
            isinstance(self.gate_set, str) or not hasattr(self.gate_set, "__len__")
        ):
            raise InvalidArgumentError(
                f"gate_set must be a list of gates or of their names, not {self.gate_set!r}."
            )
        self._check_freedoms()

    def _check_freedoms(self) -> None:
        if not isinstance(self.approximate, bool | np.bool_):
            raise InvalidArgumentError(
                f"approximate must be True or False, not {brief(self.approximate)}."
            )
        is_from_zeros = kind_of(self.preserve) != "operator"
        if is_from_zeros and self.initial_state is not None:
            raise InvalidArgumentError(
                "preserve takes the circuit to start from all zeros, so it cannot have an "
                "initial_state. Put the gates that prepare that state into the circuit."
            )
        if (is_from_zeros or self.approximate) and self.moves != "window":
            raise InvalidArgumentError(
                "The paper's moves keep the operator. For preserve and approximate, use "
                'moves="window".'
            )
        if self.correct is not None:
            one_of(self.objective, "With correct, objective", ("auto", "failure"))
            # An iterator would be used up by the first circuit.
            if isinstance(self.correct, Iterator):
                object.__setattr__(self, "correct", list(self.correct))

    @property
    def seeds(self) -> list[int]:
        """A seed for each restart. More restarts keep the earlier ones."""
        return np.random.SeedSequence(self.seed).generate_state(self.restarts, np.uint64).tolist()

    def without_executor(self) -> Settings:
        """The settings in a form that can be sent to a worker."""
        return replace(self, executor=None)

    def temperature(self, iteration: int) -> float:
        """The user's temperature at an iteration, which counts from 1."""
        assert self.schedule is not None
        return real_number(self.schedule(iteration), f"The temperature at iteration {iteration}")
