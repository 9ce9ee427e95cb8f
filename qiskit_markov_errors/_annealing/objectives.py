"""What annealing lowers, and working it out for a circuit."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._chains.outcomes import Outcomes
from .._exceptions import InvalidArgumentError, UnsupportedCircuitError
from .._methods.answers import Interval
from .._methods.any_fault.method import AnyFault
from .._methods.choice import METHODS, Chooser
from .._methods.distances import Distance
from .._methods.model import Model, Options, rounding_notes, twirl_notes
from .._methods.pauli_orbit import method as pauli_orbit
from .._methods.questions import Failure, FirstPassage, MeanScore, NoFault
from .._methods.syndromes.method import Syndromes
from .._noise.rules import Rules
from .._program.gate_noise import GateNoise
from .._program.reader import Reading, read
from .cost import Cost, dead_gates, readouts_weight, twirled
from .ends import Ends
from .settings import Settings
from .waiting import Waiting, without_waiting

STATE_AWARE = ("failure", "max_error", "error")
# The methods that take about as long as reading the circuit.
_QUICK_METHODS = (Syndromes, AnyFault)
# Many circuits are scored, so an exact answer gets this much work where a twirl would do.
_WORK_BESIDE_TWIRL = 5e10
_WAY_OUT = "Or use objective='any_fault', which fits every circuit."
_BY_WEIGHT = (
    "The exact probability that a gate errs is out of reach, so before and after are "
    "1 − exp(−fault weight). That counts every branch and every round of a for loop as if it ran, "
    "the body of a while loop once, and no noise that depends on the state."
)


class Objective:
    """The objective for one input circuit, with ``"auto"`` resolved.

    ``quick`` is for the transpiler, which reports no number. It takes the twirl of the noise
    without trying for an exact answer, never rounds angles, and leaves all waiting to ``waiting``.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        rules: Rules,
        waiting: Waiting,
        settings: Settings,
        quick: bool = False,
    ) -> None:
        self.rules, self.waiting = rules, waiting
        self._noise = self._gates_noise = GateNoise(without_waiting(rules))
        if not quick:
            self._noise = GateNoise(rules)
        self._settings, self._quick = settings.without_executor(), quick
        self.is_builtin = not callable(settings.objective)
        self.name = settings.objective if isinstance(settings.objective, str) else "custom"
        if settings.correct is not None:
            self.name = "failure"
        self.reading = self.read(circuit)
        self.has_rounded = False
        """Whether a rewriting may restore Clifford angles that a file has rounded."""
        self.ends = Ends()
        self._goes_by_weight = False
        if self.name in STATE_AWARE:
            self._check_fit()
        chooser = self._chooser(self.reading)
        self._failure = Failure(Outcomes(circuit, chooser, settings.correct).correct)
        if not (quick and self.name == "any_fault") and _is_one_pure_run(self.reading):
            self._study(chooser)
        elif self.name == "auto":
            self.name = "any_fault"
        self.before = self._cost(circuit, self.reading, chooser)
        # A rewriting is measured as the input was, or it could win by the measure alone.
        self._goes_by_weight = _BY_WEIGHT in self.before.approximations

    def read(self, circuit: QuantumCircuit) -> Reading:
        """The input, or a rewriting of it, with its noise."""
        reading = read(circuit, self._noise, initial_state=self._settings.initial_state)
        return twirled(reading) if self._quick else reading

    def cost(self, circuit: QuantumCircuit, reading: Reading | None = None) -> Cost:
        """The cost of a rewriting of the input. Whoever has read it already may pass that on."""
        reading = reading or self.read(circuit)
        return self._cost(circuit, reading, self._chooser(reading))

    def _chooser(self, reading: Reading) -> Chooser:
        options = Options()
        if self._quick:
            return Chooser(reading.program, options, quiet=True, methods=_QUICK_METHODS)
        may_contract = self.name in ("auto", "failure") and _is_one_pure_run(reading)
        if may_contract and Model(reading.program, options).states.has_stray_twirl:
            options = Options(max_work=_WORK_BESIDE_TWIRL)
        return Chooser(reading.program, options, quiet=True, methods=METHODS)

    def _check_fit(self) -> None:
        """Refuse a circuit for which the state-aware objective has no meaning."""
        program = self.reading.program
        if self.reading.obstacle is not None:
            raise UnsupportedCircuitError(f"{self.reading.obstacle} {_WAY_OUT}")
        if program.parameters:
            raise UnsupportedCircuitError(
                f"objective={self.name!r} needs a value for every parameter. Assign them. "
                f"{_WAY_OUT}"
            )
        if self.name == "failure" and not program.outputs:
            raise InvalidArgumentError(
                "The circuit measures nothing, so it cannot fail. Add measurements, for example "
                f"with measure_all(). {_WAY_OUT}"
            )
        if self.name != "failure" and program.collapse is not None:
            raise UnsupportedCircuitError(
                f"{program.collapse.title} leaves no single ideal state, so objective="
                f"{self.name!r} has no meaning. Use objective='failure'. {_WAY_OUT}"
            )

    def _study(self, chooser: Chooser) -> None:
        """Settle what depends on whether the input is a Clifford circuit."""
        model = chooser.model
        form = model.states.form
        if self.name == "auto":
            self.name = _natural_objective(model)
        if form is None:
            return
        if self.name in STATE_AWARE:
            self.ends = Ends(ideal=model.states.program, only_outcomes=self.name == "failure")
        if form.rounded and not self._quick:
            self.has_rounded = True
            chooser.announce(rounding_notes(form.deviation))

    def _cost(self, circuit: QuantumCircuit, reading: Reading, chooser: Chooser) -> Cost:
        has_waiting = self._noise.rules.waiting_kinds
        gates = twirled(read(circuit, self._gates_noise) if has_waiting else reading).fault_weight
        if callable(self._settings.objective):
            lower = upper = float(self._settings.objective(circuit))
            if math.isnan(lower):
                raise InvalidArgumentError(
                    "The objective function returned NaN. It must return a number."
                )
        elif self.name == "any_fault":
            weight = gates if self._quick else self._no_fault_weight(reading, chooser)
            lower = upper = 0.0 - math.expm1(-weight)
        else:
            lower, upper = self._bounds(chooser)
        return Cost(
            objective=self.name,
            bounds=Interval(float(lower), float(upper)),
            gates=gates,
            readouts=0.0 if self.name == "failure" else readouts_weight(reading),
            waiting=self.waiting.weight(circuit),
            size=circuit.size(),
            dead_gates=dead_gates(reading),
            approximations=tuple(chooser.approximations),
        )

    def _no_fault_weight(self, reading: Reading, chooser: Chooser) -> float:
        """−ln P[no gate errs], for which a gate that does not run cannot err."""
        program = reading.program
        if reading.obstacle is None and not self._goes_by_weight:
            answer = chooser.ask(NoFault(np.array([program.num_steps])), strict=False)
            if answer is not None:
                return float(answer.value[0])
        notes = twirl_notes(op.name for op in program.non_unitary_ops if not op.measurement)
        chooser.announce([_BY_WEIGHT, *notes])
        return reading.fault_weight

    def _bounds(self, chooser: Chooser) -> Interval[float]:
        """Bounds on a state-aware objective."""
        last, delta = chooser.model.program.num_steps, self._settings.delta
        end, distance = np.array([last]), Distance("trace")
        if self.name == "failure":
            if failure := chooser.ask(self._failure, strict=False):
                return failure.value
        elif self.name == "max_error":
            if passage := chooser.ask(FirstPassage(last, distance, delta), strict=False):
                return Interval(*(float(side[0]) for side in passage.value.bounds(end)))
        elif means := chooser.ask(MeanScore(end, distance, delta), strict=False):
            return Interval(*(float(side[0]) for side in means.value.bounds))
        return Interval(0.0, 1.0)


def _is_one_pure_run(reading: Reading) -> bool:
    """Whether the ideal circuit has one known state from start to end."""
    program = reading.program
    return reading.obstacle is None and not program.parameters and program.collapse is None


def _natural_objective(model: Model) -> str:
    """What ``"auto"`` stands for."""
    form = model.states.form
    if form is not None and form.is_clifford:
        checks = model.clifford_checks if model.program.outputs else None
        return "failure" if checks and checks[0] else "max_error"
    return "max_error" if pauli_orbit.fits(model.states.program) else "any_fault"
