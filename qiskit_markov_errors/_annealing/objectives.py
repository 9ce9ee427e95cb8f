"""What annealing lowers, and how two circuits compare under it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._chains.analysis import Analysis
from .._chains.distance_routes import DistanceRoutes
from .._chains.outcome_routes import OutcomeRoutes
from .._exceptions import InvalidArgumentError, UnsupportedCircuitError
from .._methods.distances import Distance
from .._methods.pauli_orbit import method as pauli_orbit
from .._noise.rules import Rules
from .._program.gate_noise import GateNoise
from .._program.program import Program
from .settings import Settings

TOLERANCE = 1e-6


class Score(NamedTuple):
    """Bounds on the objective, with the fault weight and the size to break ties."""

    lower: float
    upper: float
    weight: float
    size: int

    @property
    def value(self) -> float:
        """The estimate."""
        return (self.lower + self.upper) / 2

    def beats(self, other: Score) -> bool:
        """Whether this is proven better, or as good and less faulty or shorter."""
        rounding = 1e-13 * abs(other.lower)
        if self.upper > other.lower + rounding:
            return False
        tied = math.isclose(self.weight, other.weight, rel_tol=1e-12)
        return self.upper < other.lower - rounding or (
            self.size < other.size if tied else self.weight < other.weight
        )


class Objective:
    """The objective for one input circuit, with ``"auto"`` resolved.

    ``quick`` takes the twirl of errors between stray angles at once, and reports nothing.
    """

    def __init__(
        self, circuit: QuantumCircuit, rules: Rules, settings: Settings, quick: bool = False
    ) -> None:
        self.rules, self._settings, self._quick = rules, settings.without_executor(), quick
        self._noise = GateNoise(rules)
        self.is_builtin = not callable(settings.objective)
        self.name: str = settings.objective if self.is_builtin else "custom"
        self._analysis: Analysis | None = None
        if not (quick and self.name == "any_fault"):
            try:
                self._analysis = self._analyse(circuit, quiet=quick)
            except UnsupportedCircuitError as error:
                if self.name not in ("auto", "any_fault", "custom"):
                    raise UnsupportedCircuitError(
                        f"{error} Or use objective='any_fault', which fits every circuit."
                    ) from None
        analysis = self._analysis
        form = analysis and analysis.form
        if self.name == "auto":
            self.name = "any_fault"
            if analysis and form and form.is_clifford:
                self.name = (
                    "failure" if OutcomeRoutes(analysis, TOLERANCE).can_fail else "max_error"
                )
            elif analysis and pauli_orbit.fits(analysis.program):
                self.name = "max_error"
        # Rounding has been announced by now, unless nothing is reported.
        self.has_rounded = bool(form and form.rounded and not quick)
        # The program whose ideal state guides the search, if it should.
        self.program: Program | None = None
        if analysis and form and self.name in ("failure", "max_error", "error"):
            self.program = analysis.program
        self.before = self._score(circuit, analysis)

    @property
    def approximations(self) -> tuple[str, ...]:
        """What was approximated in scoring the input."""
        return tuple(self._analysis.approximations) if self._analysis else ()

    def _analyse(self, circuit: QuantumCircuit, quiet: bool = True) -> Analysis:
        start = self._settings.initial_state
        return Analysis(circuit, self.rules, initial_state=start, quiet=quiet, quick=self._quick)

    def score(self, circuit: QuantumCircuit) -> Score:
        """Score a rewriting of the input."""
        needed = self._analysis is not None and self.is_builtin
        return self._score(circuit, self._analyse(circuit) if needed else None)

    def _score(self, circuit: QuantumCircuit, analysis: Analysis | None) -> Score:
        weight, delta = self._noise.fault_weight(circuit), self._settings.delta
        if not self.is_builtin:
            lower = upper = float(self._settings.objective(circuit))
            if math.isnan(lower):
                raise InvalidArgumentError(
                    "The objective function returned NaN. It must return a number."
                )
        elif analysis is None or self.name == "any_fault":
            lower = upper = 0.0 - math.expm1(
                -(analysis.program.fault_weights()[-1] if analysis else weight)
            )
        elif self.name == "failure":
            lower, upper = OutcomeRoutes(analysis, TOLERANCE).failure(strict=False)
        else:
            routes = DistanceRoutes(analysis, Distance("trace"), TOLERANCE)
            bounds = routes.passage_bounds if self.name == "max_error" else routes.error_bounds
            (lower,), (upper,) = bounds(np.array([analysis.program.num_steps]), False, delta)
        return Score(float(lower), float(upper), weight, circuit.size())
