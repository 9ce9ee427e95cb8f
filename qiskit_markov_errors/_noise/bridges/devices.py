"""Noise rules from what a device reports."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from qiskit.circuit import Gate
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

from ..._arguments import probability
from ..._exceptions import warn
from .. import channels
from ..channels import ErrorChannel, Factor
from ..formats.calibration.crosstalk import reported_zz
from ..rules import Coherence, Readout, Rule, Rules, describe


class MeasureProperties(InstructionProperties):
    """The properties of a measurement in a ``Target``, with its two unequal errors."""

    def __init__(
        self,
        duration: float | None = None,
        error: float | None = None,
        readout: Readout | None = None,
    ) -> None:
        super().__init__(duration, error)
        self.readout = readout

    def __reduce__(self) -> tuple[type, tuple[float | None, float | None, Readout | None]]:
        return type(self), (self.duration, self.error, self.readout)


def rules_from_device(device: BackendV2 | Target) -> Rules:
    """Gate errors, relaxation, and unequal readout errors where the device has them."""
    target = device if isinstance(device, Target) else device.target
    rules = rules_from_target(target, relaxation=True)
    if "measure" not in target:
        return rules
    known = {} if isinstance(device, Target) else _backend_readouts(device)
    for qubits, properties in target["measure"].items():
        if qubits is None or properties is None:
            continue
        measure = known.get(qubits[0], properties)
        # An error that the user has since changed in the target wins.
        if not isinstance(measure, MeasureProperties) or measure.error != properties.error:
            continue
        if measure.readout is not None:
            rules.readout[qubits[0]] = measure.readout
    return rules


def crosstalk_of(device: BackendV2 | Target | None) -> dict[tuple[int, int], float]:
    """The ZZ that a device reports, with a warning if there is none."""
    found = dict(getattr(getattr(device, "target", device), "zz", {}))
    properties = properties_of(device)
    if not found and hasattr(properties, "to_dict"):
        found = reported_zz(properties.to_dict())
    if not found:
        warn(
            "The device reports no ZZ, so crosstalk=True adds nothing. IBM's properties have it "
            "for some devices and dates, and a Target or a CSV never. Give it with noise.add_zz.",
            UserWarning,
        )
    return found


def properties_of(backend: object) -> Any:
    """What one of IBM's backends reports beside its target, or ``None``."""
    read = getattr(backend, "properties", None)
    return read() if callable(read) else None


def _backend_readouts(backend: BackendV2) -> dict[int, MeasureProperties]:
    """IBM's backends keep the two errors of a measurement outside their target."""
    found = {}
    for qubit, entries in enumerate(getattr(properties_of(backend), "qubits", ())):
        values = {entry.name: entry.value for entry in entries}
        flips = values.get("prob_meas1_prep0"), values.get("prob_meas0_prep1")
        if None not in flips:
            title = describe("readout", (qubit,))
            readout = Readout(*(probability(flip, title) for flip in flips))
            found[qubit] = MeasureProperties(None, values.get("readout_error"), readout)
    return found


def rules_from_target(target: Target, relaxation: bool) -> Rules:
    """Reported errors as depolarizing and readout noise, as ``NoiseModel.from_backend`` does."""
    rules = Rules(ignore_labels=True, target=target, dt=target.dt)
    rules.delay_hint = (
        "For T1 and T2, pass NoiseSpec.from_backend(backend) as the noise, or --full-noise on the "
        "command line."
    )
    if relaxation:
        rules.delay_hint = "The device reports no T1 or T2 for them."
        for qubit, known in enumerate(target.qubit_properties or ()):
            if known is not None and (coherence := Coherence.of(known.t1, known.t2)):
                rules.coherence[qubit] = coherence
    for name in sorted(target.operation_names):
        operation = target.operation_from_name(name)
        for qubits, properties in target[name].items():
            if properties is None:
                continue
            if properties.duration is not None:
                rules.lengths[name, qubits] = float(properties.duration)
            reported = probability(properties.error or 0.0, describe(name, qubits))
            if name.startswith("measure"):
                own = (
                    rules.readout if name == "measure" else rules.other_readout.setdefault(name, {})
                )
                if reported or (name != "measure" and properties.error is not None):
                    own[qubits[0] if qubits else None] = Readout(reported, reported)
                continue
            if not isinstance(operation, Gate):
                if not name.startswith("reset"):
                    continue
                reported = 0.0
            seconds = properties.duration or 0.0
            times = [rules.coherence.get(q) for q in qubits or ()] if seconds else []
            if reported or any(times):
                width = operation.num_qubits
                error = ErrorChannel(
                    width, partial(_device_factors, reported, width, times, seconds)
                )
                rules.rules.append(Rule(error, name=name, qubits=qubits, spread=False))
    return rules


def _device_factors(
    reported: float, width: int, times: list[Coherence | None], seconds: float
) -> list[Factor]:
    """Relaxation, after as much depolarizing noise as brings the infidelity to ``reported``."""
    relaxing = [
        Factor(channels.relaxation(known.t1, known.t2, seconds), (position,))
        for position, known in enumerate(times)
        if known
    ]
    size = 2**width
    explained = -math.expm1(ErrorChannel(width, relaxing).log_no_fault)
    excess = min(reported * (size + 1) / size, 1.0) - explained
    if excess <= 0:
        return relaxing
    total = min(excess / (1 - explained * size**2 / (size**2 - 1)), 1.0)
    return [Factor(channels.depolarizing(total, width), tuple(range(width))), *relaxing]
