"""A noisy circuit, and the forms of it that several methods share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.quantum_info import Statevector

from .._algebra.actions import EXACT
from .._arguments import real_number
from .._exceptions import UnsupportedCircuitError, listing
from .._noise.channels import ErrorChannel
from .._parallel import checked_executor
from .._program.checks import Check, Results
from .._program.clifford_form import CliffordForm, clifford_form
from .._program.deferral import Deferred, deferred
from .._program.program import Op, Program
from .distances import ZERO_ANGLE

TOLERANCE = 1e-6
MAX_MEMORY = 2e9
MAX_WORK = 2e12
_FEW_QUBITS = 8
_MANY_MEASUREMENTS = 2000
STRAY_TWIRL = (
    "Errors that act between the non-Clifford angles of a Clifford circuit were replaced by their "
    "Pauli twirl in the recovered Clifford circuit."
)


@dataclass(frozen=True)
class Options:
    """What the user allows."""

    tolerance: float = TOLERANCE
    may_approximate: bool = True
    executor: Executor | None = None
    max_memory: float = MAX_MEMORY
    max_work: float | None = None

    @classmethod
    def checked(
        cls,
        tolerance: object,
        may_approximate: object,
        executor: object,
        max_memory: object,
        max_work: object,
    ) -> Options:
        """The options from a user's arguments."""
        return cls(
            real_number(tolerance, "tolerance"),
            bool(may_approximate),
            checked_executor(executor),
            real_number(max_memory, "max_memory", 1.0),
            None if max_work is None else real_number(max_work, "max_work", 1.0),
        )


def twirl_notes(names: Iterable[str]) -> tuple[str, ...]:
    """The announcement that the noise of these instructions was twirled, if there are any."""
    if names := list(names):
        return (
            f"Relaxation, reset or Kraus noise on {listing(names)} was replaced by its Pauli "
            "twirl.",
        )
    return ()


def rounding_notes(deviation: float, threshold: float = 1.0) -> tuple[str, ...]:
    """The announcement of rounding to Cliffords, if it could move a number or a D of this size."""
    if deviation <= max(min(EXACT, threshold / 4), ZERO_ANGLE):
        return ()
    return (
        "Angles within 1e-5 of a Clifford circuit's were rounded to those, by "
        f"{deviation:.1e} in all.",
    )


def twirl_refusal(op: Op) -> UnsupportedCircuitError:
    """The error for a question that needs a twirl which the user has forbidden."""
    where = "" if op.index is None else f" (instruction {op.index})"
    return UnsupportedCircuitError(
        f"The noise on {op.name!r}{where} has relaxation, reset or Kraus terms, which are no "
        "mixture of unitaries, and this question needs those. Pass twirl=True to use its Pauli "
        "twirl, or ask for the fidelity, outcomes or observables."
    )


class View:
    """A program as the methods that follow pure states need it: with unitary errors only."""

    def __init__(self, given: Program, may_approximate: bool) -> None:
        self.given = given
        self._may_approximate = may_approximate
        self.twirled_on_the_way: set[str] = set()
        """The instructions whose state-dependent noise has turned out to need a twirl."""

    @cached_property
    def program(self) -> Program:
        """The program with relaxation, reset and Kraus noise twirled."""
        program = self.given
        if program.non_unitary_ops:
            program = program.with_errors(lambda error: error.as_unitary)
        if program.is_state_dependent:
            ops = [op._replace(choose=op.choose and self._watched(op)) for op in program.ops]
            program = replace(program, ops=ops)
        return program

    def _watched(self, op: Op) -> Callable[[Statevector], ErrorChannel | None]:
        def choose(state: Statevector) -> ErrorChannel | None:
            error = op.choose(state) if op.choose else None
            if error is not None and not error.is_unitary:
                if not self._may_approximate:
                    raise twirl_refusal(op)
                self.twirled_on_the_way.add(op.name)
            return error

        return choose

    @cached_property
    def state_notes(self) -> tuple[str, ...]:
        """The announcement of the twirl, for a question that ignores measurements."""
        return twirl_notes(op.name for op in self.given.non_unitary_ops if not op.measurement)

    @cached_property
    def outcome_notes(self) -> tuple[str, ...]:
        """The same for a question about outcomes."""
        return twirl_notes(op.name for op in self.given.non_unitary_ops)

    @cached_property
    def form(self) -> CliffordForm | None:
        """The Clifford form of ``program``."""
        return clifford_form(self.program, allow_rounding=self._may_approximate)

    @cached_property
    def results(self) -> Results:
        """The ideal measurement results of ``form``."""
        assert self.form is not None
        return Results(self.form.program)

    @property
    def has_stray_twirl(self) -> bool:
        """Whether the errors would be Paulis but for a transpiled Clifford circuit's angles."""
        form = self.form
        if form is None or form.program.has_pauli_noise:
            return False
        return self._may_approximate and form.is_clifford and self.program.has_pauli_noise


class Model:
    """A program with the user's options. Everything else is worked out when a method asks."""

    def __init__(self, program: Program, options: Options) -> None:
        self.program = program
        self.options = options

    @cached_property
    def states(self) -> View:
        """The view for questions about D."""
        return View(self.program.pure_part(), self.options.may_approximate)

    @property
    def approximated_on_the_way(self) -> tuple[str, ...]:
        """The announcement of twirls that only showed while state-dependent noise was followed."""
        return (
            twirl_notes(self.states.twirled_on_the_way) if self.program.is_state_dependent else ()
        )

    @property
    def reuses_few_qubits(self) -> bool:
        """Whether few qubits are measured so often that deferring would take quadratic memory."""
        program = self.program
        return program.num_qubits <= _FEW_QUBITS and len(program.acted_on) > _MANY_MEASUREMENTS

    @cached_property
    def deferred(self) -> Deferred | None:
        """The program with its measurements deferred."""
        return None if self.program.parameters else deferred(self.program)

    @cached_property
    def outcomes(self) -> View | None:
        """The view of ``deferred``, for questions about outcomes."""
        if self.deferred is None:
            return None
        if self.deferred.program is self.states.given:
            return self.states
        return View(self.deferred.program, self.options.may_approximate)

    @cached_property
    def clifford_checks(self) -> tuple[list[Check], float] | None:
        """A Clifford circuit's checks on the outcome, and how much rounding made it one."""
        if self.deferred is None:
            return None
        view = self.outcomes
        assert view is not None
        if self.program.non_unitary_ops or not self.program.has_pauli_noise or view.form is None:
            # The noise plays no part, and would only slow the search for the Clifford form.
            view = View(self.deferred.program.ideal(), self.options.may_approximate)
        if view.form is None or not view.form.measures_paulis:
            return None
        return view.results.checks(self.program.outputs.values()), view.form.deviation
