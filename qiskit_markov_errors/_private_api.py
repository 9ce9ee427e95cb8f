"""Every use of another library's private attributes. A test fails when one of them changes."""

from __future__ import annotations

import copy
import inspect
from typing import Any, NamedTuple


class RelaxationPass(NamedTuple):
    """The settings of an Aer ``RelaxationNoisePass``."""

    t1: Any
    t2: Any
    excited: Any
    dt: float | None
    operation_types: tuple[type, ...]


def quantum_errors(model: Any) -> list[tuple[str, tuple[int, ...] | None, Any]]:
    """The (key, qubits, error) entries of a ``NoiseModel``; no qubits means all of them."""
    entries = [(key, None, error) for key, error in model._default_quantum_errors.items()]
    return entries + [
        (key, tuple(qubits), error)
        for key, table in model._local_quantum_errors.items()
        for qubits, error in table.items()
    ]


def readout_errors(model: Any) -> list[tuple[tuple[int, ...] | None, Any]]:
    """The (qubits, error) readout entries of a ``NoiseModel``."""
    default = model._default_readout_error
    entries: list[tuple[tuple[int, ...] | None, Any]] = [] if default is None else [(None, default)]
    return entries + [(tuple(key), error) for key, error in model._local_readout_errors.items()]


def noise_passes(model: Any) -> list[Any]:
    """The list itself of the passes that a ``NoiseModel`` runs on each circuit."""
    return model._custom_noise_passes


def relaxation_pass(noise_pass: Any) -> RelaxationPass:
    """Read a ``RelaxationNoisePass``."""
    return RelaxationPass(
        noise_pass._t1s, noise_pass._t2s, noise_pass._p1s, noise_pass._dt, noise_pass._ops
    )


def inline_error(operation: Any) -> Any:
    """The Aer error inside a ``quantum_channel`` instruction, or ``None`` if a file lost it."""
    return getattr(operation, "_quantum_error", None)


def append_unchecked(circuit: Any, instruction: Any) -> None:
    """Append an instruction whose bits are known to be the circuit's, without the checks."""
    circuit._append(instruction)


def transpiled_circuits(experiment: Any) -> list[Any]:
    """The circuits that a qiskit-experiments experiment would run."""
    return experiment._transpiled_circuits()


def forget_schedule(circuit: Any) -> None:
    """Drop the start times that a circuit has inherited from the one it was copied from."""
    circuit._op_start_times = None


def give_own_options(backend: Any) -> None:
    """Let a shallow copy of a backend change its options alone."""
    backend._options = copy.copy(backend._options)


def running_pass_manager(property_set: Any) -> tuple[Any, Any] | None:
    """The pass manager that is running with this property set, and the circuit it was given.

    Qiskit hands a pass neither, and converts the circuit to a DAG without its layout.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "_run_workflow":
            manager = frame.f_locals.get("pass_manager")
            if getattr(manager, "property_set", None) is property_set:
                return manager, frame.f_locals.get("program")
        frame = frame.f_back
    return None
