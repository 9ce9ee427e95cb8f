"""Warning when the noise does not seem to be meant for the circuit."""

from __future__ import annotations

from collections.abc import Collection

from .._exceptions import NoiseMismatchWarning, listing, warn
from .rules import Qubits, Rules


def warn_on_mismatch(
    rules: Rules, seen: Collection[tuple[str, Qubits]], noisy: bool, packed: Collection[str] = ()
) -> None:
    """Warn if no gate got noise, or if a device has no calibration for one of the gates."""
    names = rules.names - {"measure"}
    has_gate_noise = any(rule.name != "measure" for rule in rules.rules)
    unknown = [
        f"{name}{list(qubits)}"
        for name, qubits in seen
        if rules.target is not None and reported_error(rules, name, qubits) is None
    ]
    if (
        seen
        and not noisy
        and (has_gate_noise or unknown or not (rules.readout or rules.rules or rules.coherence))
    ):
        warn(
            f"No noise matches any gate. The circuit has: {listing(name for name, _ in seen)}. The "
            f"noise is for: {listing(names)}. Transpile the circuit to the noisy gates, and check "
            "qubit order and labels.",
            NoiseMismatchWarning,
        )
    elif unknown:
        warn(
            f"The device reports no error for {listing(unknown)}, so these count as perfect. If "
            "the circuit is not transpiled for the device, transpile it first.",
            NoiseMismatchWarning,
        )
    elif packed:
        warn(
            f"{listing(packed)} has no noise of its own, so it counts as perfect although the "
            "gates inside it have noise. Decompose it, or give it a label to show that this is "
            "meant.",
            NoiseMismatchWarning,
        )


def reported_error(rules: Rules, name: str, qubits: Qubits) -> float | None:
    """The target's error for a gate, or ``None`` if it lacks the gate or the number."""
    if name not in rules.target:
        return None
    entries = rules.target[name]
    if qubits not in entries and None not in entries:
        return None
    error = getattr(entries.get(qubits, entries.get(None)), "error", None)
    # Devices do these in software.
    return 0.0 if error is None and name in ("rz", "p", "u1") else error
