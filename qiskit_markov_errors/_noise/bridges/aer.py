"""Noise rules from an Aer ``NoiseModel``, and back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qiskit.circuit import Delay, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit_aer.noise import NoiseModel, ReadoutError, RelaxationNoisePass

from ... import _private_api
from ..._arguments import probability
from ..._exceptions import InvalidArgumentError, NoiseMismatchWarning, warn
from ..channels import ErrorChannel
from ..errors import as_error, error_to_aer
from ..matching import Key, Matcher
from ..rules import SCHEDULES, Coherence, Qubits, Readout, Rule, Rules, describe


def rules_from_noise_model(model: NoiseModel) -> Rules:
    """The rules that Aer applies for this model."""
    rules = Rules(from_aer=True, basis=_declared_basis(model))
    for name, qubits, error in _private_api.quantum_errors(model):
        converted = as_error(error, describe(name, qubits))
        rules.rules.append(Rule(converted, name=name, qubits=qubits, spread=False))
    for qubits, error in _private_api.readout_errors(model):
        add_readout(rules, error.probabilities, qubits)
    for noise_pass in _private_api.noise_passes(model):
        known = isinstance(noise_pass, RelaxationNoisePass) and not rules.coherence
        settings = _private_api.relaxation_pass(noise_pass) if known else None
        if settings is None or settings.operation_types != (Delay,):
            raise InvalidArgumentError(
                f"The noise model runs a {type(noise_pass).__name__}, which cannot be read. Run "
                "that pass on the circuit yourself, and take it out of the model."
            )
        rules.dt = settings.dt
        for qubit, times in enumerate(zip(settings.t1, settings.t2, settings.excited)):
            if coherence := Coherence.of(*times):
                rules.coherence[qubit] = coherence
    return rules


def _declared_basis(model: NoiseModel) -> frozenset[str] | None:
    """The model's basis, unless it merely grew from Aer's default as errors were added.

    Such a model stands for no device, and may well leave a gate perfect on purpose.
    """
    noisy = set(model.noise_instructions)
    if set(model.basis_gates) - noisy == set(NoiseModel().basis_gates) - noisy:
        return None
    return frozenset(model.basis_gates)


def add_readout(rules: Rules, matrix: np.ndarray, qubits: Qubits | None) -> None:
    """Add a readout error, given as a matrix of P[recorded column | true row]."""
    if len(matrix) > 2:
        warn(
            f"The correlated readout error on qubits {list(qubits or ())} is ignored, as it is "
            "in Aer. Give each qubit its own readout error.",
            NoiseMismatchWarning,
        )
        return
    rule = describe("readout", qubits)
    flips = Readout(probability(matrix[0][1], rule), probability(matrix[1][0], rule))
    rules.readout[None if qubits is None else qubits[0]] = flips


def rules_to_noise_model(rules: Rules) -> NoiseModel:
    """A ``NoiseModel`` that applies the same noise, or an error that says why there is none."""
    obstacles = {
        "a function": bool(rules.functions),
        "a schedule": rules.waiting in SCHEDULES and bool(rules.coherence),
        "detuning or ZZ": any(rules.detuning.values()) or any(rules.zz.values()),
        "the gates of other qubits": any(rule.on is not None for rule in rules.rules),
        "idle qubits or whole steps": any(rule.kind != "gate" for rule in rules.rules),
        "layers": bool(rules.layers),
        "the step": any(rule.steps is not None for rule in rules.rules),
        "what a gate does": any(rule.unitary is not None for rule in rules.rules),
    }
    for what, present in obstacles.items():
        if present:
            raise InvalidArgumentError(
                f"Aer's NoiseModel cannot hold noise that depends on {what}. To compare such noise "
                "with Aer, use validate_with_aer, which places the errors in the circuit."
            )
    model, matcher = NoiseModel(), Matcher(rules)
    exported: dict[ErrorChannel, Any] = {}
    for name, qubits, width in _model_keys(rules):
        # Qubits that no rule names stand for "any qubits".
        probe = qubits or tuple(range(-width, 0))
        error = matcher.gate_error(
            [Key(name, is_gate=name not in ("measure", "reset", "delay"))], probe
        )
        if error is not None and error not in exported:
            exported[error] = error_to_aer(error)
        if error is not None and qubits is None:
            model.add_all_qubit_quantum_error(exported[error], name, warnings=False)
        elif error is not None:
            if exported[error].ideal() and (name, None, width) in _model_keys(rules):
                raise InvalidArgumentError(
                    f"{describe(name, qubits)} exempts them from noise, which Aer cannot do. List "
                    "the noisy qubits one by one instead."
                )
            model.add_quantum_error(exported[error], name, qubits, warnings=False)
    for qubit, (zero_as_one, one_as_zero) in rules.readout.items():
        flips = ReadoutError([[1 - zero_as_one, zero_as_one], [one_as_zero, 1 - one_as_zero]])
        if qubit is None:
            model.add_all_qubit_readout_error(flips, warnings=False)
        else:
            model.add_readout_error(flips, [qubit], warnings=False)
    if rules.coherence:
        never = Coherence(math.inf, math.inf)
        size = max(max(rules.coherence) + 1, getattr(rules.target, "num_qubits", 0))
        t1, t2, excited = np.array([rules.coherence.get(q, never) for q in range(size)]).T.tolist()
        if "relaxation" in rules.twirled_kinds:
            # Relaxation toward the fully mixed state is the twirl of any other.
            excited = [0.5] * size
        relax = RelaxationNoisePass(t1, t2, rules.dt, Delay, excited_state_populations=excited)
        _private_api.noise_passes(model).append(relax)
    return model


def _model_keys(rules: Rules) -> dict[tuple[str, tuple[int, ...] | None, int], None]:
    """The (name, qubits, width) entries that a model needs, the all-qubit ones first."""
    standard = get_standard_gate_name_mapping()
    widths = {name: op.num_qubits for name, op in standard.items() if isinstance(op, Gate)}
    keys = []
    for rule in rules.rules:
        widest = 3 if rule.name is None and rule.error.is_pauli else 2
        gates = [name for name, width in widths.items() if 1 <= width <= widest]
        for name in gates if rule.name is None else [rule.name]:
            width = rule.error.num_qubits
            if name in standard and rule.spread:
                width = standard[name].num_qubits
            if rule.error.num_qubits not in (1, width):
                continue
            if rule.qubits is not None and len(rule.qubits) != width:
                if len(rule.qubits) > 1 and rule.name is None:
                    continue
                if len(rule.qubits) == 1:
                    raise InvalidArgumentError(
                        f"{describe(rule.name, rule.qubits)} also acts in gates on more qubits, "
                        "which Aer cannot express. Give a rule for each gate and pair of qubits."
                    )
            keys.append((name, rule.qubits, len(rule.qubits) if rule.qubits else width))
    return dict.fromkeys(sorted(keys, key=lambda key: key[1] is not None))
