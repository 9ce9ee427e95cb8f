"""The layout stage of ``generate_pass_manager``, which follows each choice through to its end."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, TranspilerError

from .._annealing.approximation import left_out_note, promising_thresholds, simplified
from .._annealing.ends import Ends, Preserved
from .._exceptions import ApproximationWarning, warn
from .judge import Judge, Verdict
from .routing import Router
from .stage import READY, MarkovStage, Ready
from .unhashed import UnhashedPass
from .versions import LEFT_OUT, Version

# The best few routings are annealed once each, since that often changes their order, as long as
# their two-qubit gates add up to no more than this.
_FINALISTS = (1, 1, 2, 3)
_FINALIST_GATES = 2000


class Unaware(NamedTuple):
    """Stages of the preset that goes by the device's reported errors, not by the user's noise."""

    routing: list[PassManager | None]
    optimization: PassManager | None


class Placement(UnhashedPass):
    """Routes the circuit, and what ``preserve`` and ``approximate`` make of it, in several ways.

    Each way is judged by what the later stages make of it. The best is returned, and its outcome is
    left for the optimization stage.
    """

    def __init__(
        self,
        router: Router,
        translation: PassManager | None,
        stage: MarkovStage,
        unaware: Unaware | None,
    ) -> None:
        super().__init__()
        self._unaware = unaware
        self._router, self._translation, self._stage = router, translation, stage

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the routed circuit, and leave its layout in the properties."""
        stage, given = self._stage, Version(dag_to_circuit(dag), self.property_set)
        preserved = stage.preserved(given)
        own = self._router.own(given)
        translated = own.after(self._translation)
        judge = stage.judge(stage.tidied(translated), given)
        contest = _Contest(self._router, self._translation, stage, judge, own, translated)
        contest.enter(given, Preserved(), own)
        if self._unaware is not None:
            contest.enter_unaware(given, self._unaware)
        if preserved.is_from_zeros:
            contest.enter_in_place(preserved)
            contest.enter_simplified(given, Ends(preserved))
        if stage.wishes.settings.approximate:
            exact = contest.best.version.rewriting, contest.best.cost
            for threshold in promising_thresholds(given.circuit, preserved, judge.accuracy, *exact):
                contest.enter_simplified(given, Ends(preserved, threshold))
        dag = contest.routed.adopt(self.property_set)
        self.property_set[READY] = contest.ready()
        if (rewriting := contest.best.version.rewriting).left_out:
            note = left_out_note(rewriting, judge.accuracy)
            self.property_set["markov_approximations"] = (note,)
            warn(note, ApproximationWarning)
        return dag


class _Contest:
    """The ``best`` result so far, and the ``routed`` version that it came from."""

    def __init__(
        self,
        router: Router,
        translation: PassManager | None,
        stage: MarkovStage,
        judge: Judge,
        own: Version,
        translated: Version,
    ) -> None:
        self._router, self._translation = router, translation
        self._stage, self._judge = stage, judge
        self.routed, self.best = own, judge.baseline
        # By the id of a routed version: it, translated, and after Qiskit's optimization stage.
        self._finished = {id(own): (own, translated, judge.baseline.version)}

    def ready(self) -> Ready:
        """The best result, with the version that the optimization stage will be given."""
        _, translated, _ = self._finished[id(self.routed)]
        return Ready(translated, self.best)

    def enter_unaware(self, given: Version, unaware: Unaware) -> None:
        """Let plain ``transpile`` compete, which now and then comes upon better qubits."""
        routed = self._router.own(given, unaware.routing)
        translated = routed.after(self._translation)
        tidied = translated.after(unaware.optimization)
        self._finished[id(routed)] = routed, translated, tidied
        rivals = [self._judge.verdict(tidied)]
        is_elsewhere = set(tidied.places) != set(self.best.version.places)
        if is_elsewhere and rivals[0].order < self._judge.baseline.order:
            rivals = self._stage.refined(
                self._annealed(routed, Preserved(), range(1)) or rivals, self._judge, Preserved()
            )
        self._choose([(routed, rivals)])

    def enter_in_place(self, preserved: Preserved) -> None:
        """Let the best so far use a freedom on its own qubits, which may suit the result best."""
        versions = self._stage.polished(self.best, self._judge, preserved)
        self.best = self._judge.best(self.best, map(self._judge.verdict, versions))

    def enter_simplified(self, given: Version, ends: Ends) -> None:
        """Let what some freedom makes of the input compete."""
        circuit, _, left_out = simplified(given.circuit, ends)
        source = Version(circuit, given.copied_properties())
        source.properties[LEFT_OUT] = left_out
        self.enter(source, ends.preserved, None)

    def enter(self, source: Version, preserved: Preserved, own: Version | None) -> None:
        """Let the best routings of a circuit compete. ``own`` is Qiskit's, if that is at hand."""
        stage, judge = self._stage, self._judge
        affordable = _FINALIST_GATES // max(judge.baseline.version.circuit.num_nonlocal_gates(), 1)
        count = min(_FINALISTS[stage.level], max(affordable, 1))
        finalists = self._router.best(source, own, judge.waiting, count)
        found = [(routed, self._annealed(routed, preserved, range(1))) for routed in finalists]
        holds_up = any(rival.holds_up for _, rivals in found for rival in rivals)
        if own is not None and not holds_up:
            found.append((own, self._annealed(own, preserved, range(1))))
        if not (found := [entry for entry in found if entry[1]]):
            return
        routed, rivals = min(found, key=lambda entry: min(rival.order for rival in entry[1]))
        if more := range(1, stage.restarts(self._finished[id(routed)][1])):
            rivals += self._annealed(routed, preserved, more)
        rivals[:] = stage.refined(rivals, judge, preserved)
        self._choose(found)

    def _choose(self, found: list[tuple[Version, list[Verdict]]]) -> None:
        """Keep the best, if it is among these routed versions' rivals."""
        self.best = self._judge.best(self.best, [rival for _, rivals in found for rival in rivals])
        for routed, rivals in found:
            if any(rival is self.best for rival in rivals):
                self.routed = routed

    def _annealed(self, routed: Version, preserved: Preserved, restarts: range) -> list[Verdict]:
        # A routing may have put an instruction on a qubit that lacks it.
        with suppress(TranspilerError):
            if id(routed) not in self._finished:
                translated = routed.after(self._translation)
                self._finished[id(routed)] = routed, translated, self._stage.tidied(translated)
            _, translated, tidied = self._finished[id(routed)]
            return self._stage.annealed(translated, tidied, self._judge, preserved, restarts)
        return []
