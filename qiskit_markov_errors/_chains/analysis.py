"""What the questions about one noisy circuit share: its program, its forms, its approximations."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

from qiskit.circuit import QuantumCircuit

from .._exceptions import ApproximationWarning, UnsupportedCircuitError, listing, warn
from .._methods.single_errors import sites as single_errors
from .._methods.single_errors.sites import Site
from .._methods.syndromes.chain import Syndromes
from .._noise.channels import Error
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules
from .._program.clifford_form import CliffordForm, clifford_form
from .._program.program import Op, Program
from .._program.reader import Reader

_ROUNDING = "Angles within 1e-5 of a Clifford circuit's were rounded to those."
_FRAME_PATHS = (
    "Errors that act between the non-Clifford angles of a Clifford circuit were replaced by their "
    "Pauli twirl in the recovered Clifford circuit."
)


class Analysis:
    """A circuit with its noise. ``given`` is the program before any twirl.

    ``quick`` takes the twirl of errors between stray angles without trying an exact route.
    ``read`` is the circuit's program, if the caller has it already.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        rules: Rules,
        *,
        initial_state: Any = None,
        faulty_state: Any = None,
        layers: bool = False,
        twirl: bool = True,
        executor: Executor | None = None,
        quiet: bool = False,
        quick: bool = False,
        read: Program | None = None,
    ) -> None:
        self.twirl = twirl
        self.quick = quick
        self.approximations: list[str] = []
        self._executor = executor
        self._quiet = quiet
        if read is None:
            reader = Reader(rules, layers=layers)
            read = reader.read(circuit, initial_state, faulty_state)
            if not quiet:
                warn_on_mismatch(rules, reader.seen, reader.noisy, reader.packed)
        self.given = self.program = read
        self.circuit = circuit.copy()
        self._reading = {
            "initial_state": initial_state,
            "faulty_state": faulty_state,
            "layers": layers,
        }
        notes = []
        if places := self.given.non_unitary_places():
            notes.append(self._twirl_note(places))
            self.program = self.given.with_unitary_noise()
        if self.program.is_state_dependent:
            ops = [op._replace(choose=op.choose and self._checked(op)) for op in self.program.ops]
            self.program = replace(self.program, ops=ops)
        self.form: CliffordForm | None = clifford_form(self.program, allow_rounding=twirl)
        notes += [_ROUNDING] if self.form and self.form.rounded else []
        # With one approximation made already, the quick route through the frames is taken at once.
        self.twirls_frames = (quick or bool(notes)) and self.may_twirl_frames
        self._announce(*notes, *([_FRAME_PATHS] if self.twirls_frames else []))

    def _twirl_note(self, places: list[tuple[str, int | None]]) -> str:
        if not self.twirl:
            _refuse_twirl(*places[0])
        return twirl_note(places)

    def under(self, rules: Rules) -> Analysis:
        """The same circuit with other noise."""
        return Analysis(self.circuit, rules, quiet=True, **self._reading)

    def _checked(self, op: Op) -> Callable[[Any], Error | None]:
        def choose(state: Any) -> Error | None:
            error = op.choose(state) if op.choose else None
            if error is not None and not error.is_unitary:
                self._announce(self._twirl_note([(op.name, op.index)]))
            return error

        return choose

    def _announce(self, *notes: str) -> None:
        is_first = not self.approximations
        self.approximations += [note for note in notes if note not in self.approximations]
        if is_first and notes and not self._quiet:
            hint = "See chain.approximations, or pass twirl=False to forbid this."
            warn(" ".join([*notes, hint]), ApproximationWarning)

    @property
    def is_pauli_clifford(self) -> bool:
        """Whether the syndrome chain is exact."""
        return self.form is not None and self.form.program.has_pauli_noise

    @property
    def has_pauli_channels(self) -> bool:
        """Whether the syndrome chain gives the exact density matrix."""
        return self.form is not None and self.program.has_pauli_noise and self.form.keeps_channels

    @property
    def may_twirl_frames(self) -> bool:
        """Whether the errors would be Paulis but for a transpiled Clifford circuit's frames."""
        recovered = self.form is not None and self.form.is_clifford and not self.is_pauli_clifford
        return self.twirl and recovered and self.program.has_pauli_noise

    def twirled_syndromes(self) -> Syndromes:
        """The syndrome chain as an announced approximation."""
        self._announce(_FRAME_PATHS)
        return self.syndromes

    @cached_property
    def syndromes(self) -> Syndromes:
        """The syndrome chain of the Clifford form, with its errors twirled."""
        assert self.form is not None
        return Syndromes(self.form.program, self._executor)

    @cached_property
    def sites(self) -> list[Site]:
        """What each error alone does to the ideal state."""
        if self.form is not None:
            return single_errors.clifford_sites(self.form)
        return single_errors.general_sites(self.program)

    @property
    def simplest_program(self) -> Program:
        """A program with the same angles between the ideal and the faulty state."""
        return self.form.program if self.form and self.form.rounded else self.program

    @property
    def starts_clean(self) -> bool:
        """Whether ``sites`` describes the whole noise."""
        same_start = self.form is not None or self.program.faulty_start is None
        return same_start and not self.program.is_state_dependent


def twirl_note(places: list[tuple[str, int | None]]) -> str:
    """The announcement that the noise of these instructions was twirled."""
    names = listing(name for name, _ in places)
    return f"Relaxation, reset or Kraus noise on {names} was replaced by its Pauli twirl."


def _refuse_twirl(name: str, index: int | None) -> NoReturn:
    where = "" if index is None else f" (instruction {index})"
    raise UnsupportedCircuitError(
        f"The noise on {name!r}{where} has relaxation, reset or Kraus terms, which are no mixture "
        "of unitaries. Pass twirl=True to use its Pauli twirl."
    )
