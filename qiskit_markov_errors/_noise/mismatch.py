"""Warning when the noise does not seem to be meant for the circuit."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import takewhile

from .._exceptions import NoiseMismatchWarning, brief, listing, warn
from . import names
from .rules import Place, Qubits, Rule, Rules, describe

# Devices make these in software, without noise.
_PHASE_GATES = frozenset({"z", "s", "sdg", "t", "tdg", "rz", "p", "u1"})


@dataclass
class Coverage:
    """How well the noise matched the instructions of one circuit or more."""

    gates: set[Place] = field(default_factory=set)
    """The key under which each gate's noise was looked up, and its qubits."""
    perfect: set[Place] = field(default_factory=set)
    """Those that got none."""
    other_keys: set[str] = field(default_factory=set)
    """The names and labels of everything else, such as boxes."""
    packed: set[str] = field(default_factory=set)
    """Circuits packed into a gate without noise, although the gates inside have some."""
    waiting: set[int] = field(default_factory=set)
    """The qubits that wait in a delay without noise."""
    unmatchable: set[str] = field(default_factory=set)
    """The labels of measurements and resets, under a model that goes by their names alone."""
    measured: set[int] = field(default_factory=set)
    hidden_rules: list[Rule] = field(default_factory=list)
    unknown_lengths: set[str] = field(default_factory=set)
    """The instructions that a schedule gave no time, for lack of a length."""
    overfull_boxes: list[int] = field(default_factory=list)
    is_noisy: bool = False

    def add_gate(self, key: str, qubits: Qubits, is_noisy: bool) -> None:
        """Record one gate."""
        self.gates.add((key, qubits))
        if is_noisy:
            self.is_noisy = True
        else:
            self.perfect.add((key, qubits))


def warn_on_mismatch(rules: Rules, coverage: Coverage) -> None:
    """Give one warning for all the signs that the error is understated."""
    sentences = [
        _perfect_gates(rules, coverage),
        _unused_rules(rules, coverage),
        _hidden_rules(rules, coverage),
        _ignored_delays(rules, coverage),
    ]
    if any(sentences):
        warn(" ".join(filter(None, sentences)), NoiseMismatchWarning)
    _warn_of_times(coverage)


def warn_of_waiting(left_out: float, counted: float) -> None:
    """Warn if the waiting that is not counted has over a tenth of the counted fault weight."""
    if left_out > counted / 10:
        warn(
            f"The qubits' waiting is not counted. It would add about {left_out:.2g} to a fault "
            f'weight of {counted:.2g}. Pass waiting="alap" to NoiseSpec.from_backend or load to '
            'count it, or waiting="delays" if only written delays should count.',
            UserWarning,
        )


def _warn_of_times(coverage: Coverage) -> None:
    if unknown := coverage.unknown_lengths - _PHASE_GATES - {"initialize"}:
        warn(
            f"The noise gives no length for {listing(unknown)}, so no qubit waits for these. "
            "Transpile the circuit for the device, or use load_target(durations=...).",
            UserWarning,
        )
    if coverage.overfull_boxes:
        warn(
            f"The box at instruction {listing(coverage.overfull_boxes)} is shorter than its "
            "contents, and so counts as long as they are. Give it a longer duration.",
            UserWarning,
        )


def _listed(places: set[Place]) -> str:
    return listing(f"{name}{list(qubits)}" for name, qubits in places)


def _perfect_gates(rules: Rules, coverage: Coverage) -> str:
    uncalibrated = set()
    if rules.target is not None:
        uncalibrated = {place for place in coverage.gates if reported_error(rules, *place) is None}
    has_gate_noise = any(rule.name != "measure" for rule in rules.rules)
    is_empty = not (rules.readout or rules.rules or rules.waiting_kinds)
    if coverage.gates and not coverage.is_noisy and (has_gate_noise or uncalibrated or is_empty):
        return (
            f"No noise matches any gate. The circuit has: "
            f"{listing(name for name, _ in coverage.gates)}. The noise is for: "
            f"{listing(rules.names - {'measure'})}. Transpile the circuit to the noisy gates, and "
            "check qubit order and labels."
        )
    if uncalibrated:
        return (
            f"The device reports no error for {_listed(uncalibrated)}, so these count as perfect. "
            "If the circuit is not transpiled for the device, transpile it first."
        )
    sentences = []
    if coverage.packed:
        sentences.append(
            f"{listing(coverage.packed)} has no noise of its own, so it counts as perfect although "
            "the gates inside it have noise. Decompose it."
        )
    perfect = {place for place in coverage.perfect if place[0] not in coverage.packed}
    if foreign := _outside_the_basis(rules, perfect):
        sentences.append(
            f"The noise model's basis lacks {listing(foreign)}, so these count as perfect although "
            "other one-qubit gates have noise. Transpile the circuit with "
            "basis_gates=noise_model.basis_gates."
        )
    perfect = {place for place in perfect if len(place[1]) > 1}
    if perfect and rules.target is None and _has_wide_rules(rules, coverage):
        sentences.append(
            f"{_listed(perfect)} got no noise although other gates on several qubits have some, so "
            "these count as perfect. Transpile the circuit to the noisy gates, and check qubit "
            "order and labels. If it is meant, say so with NoiseSpec.add({}, name)."
        )
    return " ".join(sentences)


def _outside_the_basis(rules: Rules, perfect: set[Place]) -> set[str]:
    """The perfect one-qubit gates that would get noise if they were written in the basis."""
    if rules.basis is None:
        return set()
    noisy = {name for name in rules.names if names.standard_widths().get(name) == 1}
    noisy -= {"measure", "reset", "delay", "id"}
    if not noisy:
        return set()
    foreign = {key for key, qubits in perfect if len(qubits) == 1} - rules.basis - {"id"}
    return foreign if noisy & _PHASE_GATES else foreign - _PHASE_GATES


def _hidden_rules(rules: Rules, coverage: Coverage) -> str:
    titles = [describe(rule.title, rule.qubits) for rule in coverage.hidden_rules]
    earlier = set(takewhile(lambda qubit: qubit is not None, rules.readout))
    if None in rules.readout and coverage.measured and coverage.measured <= earlier:
        titles.append(describe("readout", None))
    if not titles:
        return ""
    return (
        f"{listing(titles, 3)} does nothing here, since more specific rules replace it wherever it "
        "would apply. To have both, add the noises: noise + NoiseSpec().add(...)."
    )


def _has_wide_rules(rules: Rules, coverage: Coverage) -> bool:
    """Whether the noise names some gate on several qubits, in every step."""
    widths = names.standard_widths() | {key: len(qubits) for key, qubits in coverage.gates}
    return any(
        widths.get(rule.name, rule.error.num_qubits) > 1
        for rule in rules.rules
        if rule.name is not None and rule.steps is None and rule.on is None
    )


def _unused_rules(rules: Rules, coverage: Coverage) -> str:
    if rules.target is not None:
        return ""
    unused = rules.names - {key for key, _ in coverage.gates} - coverage.other_keys
    unknown = [name for name in unused if not names.is_known(name)]
    if not unknown:
        return ""
    if labels := coverage.unmatchable.intersection(unknown):
        return (
            f"The noise for {listing(map(brief, labels))} does nothing: Aer matches measurements "
            "and resets by name, and never by label. A NoiseSpec matches their labels."
        )
    hints = [f" Did you mean {near!r}?" for near in map(names.nearest, sorted(unknown)) if near]
    return (
        f"The noise for {listing(map(brief, unknown))} does nothing: no known gate has that name, "
        f"and nothing in the circuit is matched by that label.{''.join(hints[:1])}"
    )


def _ignored_delays(rules: Rules, coverage: Coverage) -> str:
    if rules.delay_hint is None or not coverage.waiting:
        return ""
    return (
        f"The delays on qubits {listing(coverage.waiting)} do no harm under this noise. "
        f"{rules.delay_hint}"
    )


def reported_error(rules: Rules, name: str, qubits: Qubits) -> float | None:
    """The target's error for a gate, or ``None`` if it lacks the gate or the number."""
    if rules.target is None or name not in rules.target:
        return None
    entries = rules.target[name]
    if qubits not in entries and None not in entries:
        return None
    error = getattr(entries.get(qubits, entries.get(None)), "error", None)
    # Devices do these in software.
    return 0.0 if error is None and name in ("rz", "p", "u1") else error
