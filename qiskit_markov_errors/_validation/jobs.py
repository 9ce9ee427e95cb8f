"""Choosing which of Aer's methods runs a circuit, for each kind of comparison."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer.library import SaveMatrixProductState
from qiskit_aer.noise import NoiseModel

from .._methods.distances import Distance
from .._methods.model import Model, View
from .._noise.rules import twirled
from .._program.program import Program
from .aer_job import AerJob, extend
from .given_job import GivenJob, closed_name, native_names

# Up to this width, state vectors are as quick as stabilizers.
_STATEVECTOR_QUBITS = 6
# Up to this width, the user's own angles are worth the time of state vectors.
_OWN_ANGLES_QUBITS = 12
_DENSITY_QUBITS = 11
_MAX_AMPLITUDES = 2e10
_MAX_BOND = 16
# Operations times shots times the square of the bond dimension: about half a minute.
_MAX_BOND_WORK = 1e6


class Jobs:
    """Makes the job for each comparison, or ``None`` if it is too large for Aer."""

    def __init__(
        self, model: Model, circuit: QuantumCircuit, noise_model: NoiseModel | None, shots: int
    ) -> None:
        self.model, self.program = model, model.program
        self._circuit, self._noise_model, self._shots = circuit, noise_model, shots
        width = self.program.num_qubits
        amplitudes = shots * (self.program.num_steps + 1) * 2.0 ** min(width, 99)
        self._vectors_fit = amplitudes <= _MAX_AMPLITUDES and self.program.has_matrices

    def _job(self, method: str, twirl: bool = False) -> AerJob:
        if self._noise_model is None:
            return AerJob(self.program, method, twirl)
        return GivenJob(self.program, method, twirl, self._circuit, self._noise_model)

    def _prefers_recovered(self, view: View) -> bool:
        """Whether to run the Clifford circuit that hides behind a transpiler's angles."""
        if self.program.num_qubits <= _OWN_ANGLES_QUBITS and self._vectors_fit:
            return False
        return view.form is not None and (view.form.program.has_pauli_noise or view.has_stray_twirl)

    def for_distances(self, distance: Distance) -> AerJob | None:
        """A job whose errors are all unitary, since D needs pure states."""
        view = self.model.states
        if distance.is_builtin and self.program.num_qubits > _STATEVECTOR_QUBITS and view.form:
            if self.program.has_clifford_gates and view.program.has_pauli_noise:
                return self._job("stabilizer")
            if self._prefers_recovered(view):
                return AerJob(recovered(view), "stabilizer")
        return self._job("statevector", twirl=True) if self._vectors_fit else None

    def with_true_errors(self) -> AerJob | None:
        """A job in which no error is twirled, unless it is its own twirl."""
        program, width = self.program, self.program.num_qubits
        is_static = program.collapse is None
        if width > _STATEVECTOR_QUBITS and _has_only_pauli_errors(program):
            view = self.model.states
            has_form = view.form is not None if is_static else _has_stabilizer_start(program)
            if program.has_clifford_gates and has_form:
                return self._job("stabilizer")
            if is_static and self._prefers_recovered(view):
                assert view.form is not None
                if view.form.keeps_channels and view.form.measures_paulis:
                    return AerJob(recovered(view), "stabilizer")
        if self._suits_density_matrix():
            return self._job("density_matrix")
        return self._job("statevector") if self._vectors_fit else None

    def for_twirled_counts(self) -> AerJob | None:
        """A job on stabilizers with all errors twirled, as in the last resort of a chain."""
        if self.program.collapse is not None:
            return None
        job, form = self.for_distances(Distance("trace")), self.model.states.form
        return job if job and job.method == "stabilizer" and form and form.measures_paulis else None

    def _suits_density_matrix(self) -> bool:
        """Whether one density matrix can stand for all shots, and is the cheaper."""
        program, deferred = self.program, self.model.deferred
        if deferred is None or deferred.program is not program or not program.has_matrices:
            return False
        if program.num_qubits > _DENSITY_QUBITS or 2**program.num_qubits > max(self._shots, 256):
            return False
        lacking = native_names("statevector") - native_names("density_matrix")
        names = set(map(closed_name, self._circuit.count_ops()))
        return self._noise_model is None or lacking.isdisjoint(names)

    def for_wide_counts(self, rng: np.random.Generator) -> tuple[AerJob, int] | None:
        """A job on matrix product states and its shots, if there is little entanglement."""
        program = self.program
        if not (program.has_matrices and _has_stabilizer_start(program)):
            return None
        bond = _largest_bond(program.ideal(), rng)
        shots = min(self._shots, int(_MAX_BOND_WORK / (len(program.ops) * bond**2)))
        if bond >= _MAX_BOND or shots < min(self._shots, 30):
            return None
        return self._job("matrix_product_state"), shots


def recovered(view: View) -> Program:
    """The Clifford form of a program, with every error twirled."""
    assert view.form is not None
    ops = [op._replace(error=op.error and twirled(op.error)) for op in view.form.program.ops]
    return replace(view.form.program, ops=ops)


def _has_only_pauli_errors(program: Program) -> bool:
    measurements = program.measurements.values()
    return program.has_pauli_noise and all(its.is_classical for _, its in measurements)


def _has_stabilizer_start(program: Program) -> bool:
    blocks = program.start + (program.faulty_start or [])
    return all(block.state.preparation is not None for block in blocks)


def _largest_bond(ideal: Program, rng: np.random.Generator) -> int:
    """The largest bond dimension at some points of one noiseless run, cut off at the limit."""
    job = AerJob(ideal, "matrix_product_state")
    whole = job.measuring_circuit()
    probe, width = whole.copy_empty_like(), whole.num_qubits
    for place, instruction in enumerate(whole.data):
        if place % (1 + len(whole.data) // 32) == 0:
            extend(probe, [(SaveMatrixProductState(width, f"at{place}"), range(width))])
        probe.append(instruction, copy=False)
    job.simulator.set_options(matrix_product_state_max_bond_dimension=_MAX_BOND)
    saved = [value for key, value in job.run(probe, 1, rng).data().items() if key != "counts"]
    return max([2, *(len(bond) for _, bonds in saved for bond in bonds)])
