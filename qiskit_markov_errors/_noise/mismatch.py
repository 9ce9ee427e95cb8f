"""Warning when the noise does not seem to be meant for the circuit."""

from __future__ import annotations

from dataclasses import dataclass, field

from .._exceptions import NoiseMismatchWarning, brief, listing, warn
from . import names
from .rules import Place, Qubits, Rules


@dataclass
class Coverage:
    """How well the noise matched the instructions of one circuit or more."""

    gates: set[Place] = field(default_factory=set)
    """The key under which each gate's noise was looked up, and its qubits."""
    perfect: set[Place] = field(default_factory=set)
    """Those on several qubits that got none."""
    other_keys: set[str] = field(default_factory=set)
    """The names and labels of everything else, such as boxes."""
    packed: set[str] = field(default_factory=set)
    """Circuits packed into a gate without noise, although the gates inside have some."""
    waiting: set[int] = field(default_factory=set)
    """The qubits that wait in a delay without noise."""
    is_noisy: bool = False

    def add_gate(self, key: str, qubits: Qubits, is_noisy: bool) -> None:
        """Record one gate."""
        self.gates.add((key, qubits))
        if is_noisy:
            self.is_noisy = True
        elif len(qubits) > 1:
            self.perfect.add((key, qubits))


def warn_on_mismatch(rules: Rules, coverage: Coverage) -> None:
    """Give one warning for all the signs that the error is understated."""
    sentences = [
        _perfect_gates(rules, coverage),
        _unused_rules(rules, coverage),
        _ignored_delays(rules, coverage),
    ]
    if any(sentences):
        warn(" ".join(filter(None, sentences)), NoiseMismatchWarning)


def _listed(places: set[Place]) -> str:
    return listing(f"{name}{list(qubits)}" for name, qubits in places)


def _perfect_gates(rules: Rules, coverage: Coverage) -> str:
    uncalibrated = set()
    if rules.target is not None:
        uncalibrated = {place for place in coverage.gates if reported_error(rules, *place) is None}
    has_gate_noise = any(rule.name != "measure" for rule in rules.rules)
    is_empty = not (rules.readout or rules.rules or rules.coherence)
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
    if perfect and rules.target is None and _has_wide_rules(rules, coverage):
        sentences.append(
            f"{_listed(perfect)} got no noise although other gates on several qubits have some, so "
            "these count as perfect. Transpile the circuit to the noisy gates, and check qubit "
            "order and labels. If it is meant, say so with NoiseSpec.add({}, name)."
        )
    return " ".join(sentences)


def _has_wide_rules(rules: Rules, coverage: Coverage) -> bool:
    """Whether the noise names some gate on several qubits, in every step."""
    widths = names.standard_widths() | {key: len(qubits) for key, qubits in coverage.gates}
    return any(
        widths.get(rule.name, rule.error.num_qubits) > 1
        for rule in rules.rules
        if rule.name is not None and rule.steps is None
    )


def _unused_rules(rules: Rules, coverage: Coverage) -> str:
    if rules.target is not None:
        return ""
    unused = rules.names - {key for key, _ in coverage.gates} - coverage.other_keys
    unknown = [name for name in unused if not names.is_known(name)]
    if not unknown:
        return ""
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
