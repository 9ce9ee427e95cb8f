"""How far the state is from the ideal one, in each of Aer's shots."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, PauliList, SparsePauliOp, Statevector
from qiskit_aer.library import (
    SaveDensityMatrix,
    SaveExpectationValue,
    SaveStatevector,
    SetStatevector,
)

from .._algebra import bits
from .._exceptions import MarkovError
from .._methods.distances import Distance
from .._parallel import tracked
from .._program.gate_sets import GateSet
from .._program.program import Op, Program
from .aer_job import AerJob, batches, extend
from .aer_noise import Placed

_AMPLITUDES_PER_RUN = 2**22


def _per_shot(values: Sequence[Statevector | float], shots: int) -> np.ndarray:
    """Aer returns a single entry when nothing in the run is random."""
    if len(values) not in (1, shots):
        raise MarkovError(f"Aer returned {len(values)} trajectories for {shots} shots.")
    array = np.array([np.asarray(value) for value in values])
    return np.broadcast_to(array, (shots, *array.shape[1:]))


def _save(time: int, width: int) -> Placed:
    return SaveStatevector(width, label=f"t{time}", pershot=True), range(width)


def _ops_by_time(program: Program, last: int) -> list[list[Op]]:
    found: list[list[Op]] = [[] for _ in range(last + 1)]
    for op in program.ops:
        if op.time <= last:
            found[op.time].append(op)
    return found


def _ideal_vectors(program: Program, times: Sequence[int]) -> Iterator[np.ndarray]:
    state, wanted = Statevector(program.start_vectors()[0]), set(times)
    for time, ops in enumerate(_ops_by_time(program, times[-1])):
        for op in ops:
            if op.action:
                state = state.evolve(op.action.matrix, list(op.qubits))
        if time in wanted:
            yield state.data


def _saving(
    job: AerJob, times: Sequence[int], save: Callable[[int, int], Placed]
) -> QuantumCircuit:
    circuit, wanted = QuantumCircuit(job.program.num_qubits), set(times)
    for time, pieces in enumerate(job.steps()[: times[-1] + 1]):
        extend(circuit, pieces)
        if time in wanted:
            extend(circuit, [save(time, circuit.num_qubits)])
    return circuit


def by_statevector(
    job: AerJob, distance: Distance, times: Sequence[int], shots: int, rng: np.random.Generator
) -> np.ndarray:
    """D for each of some ascending times (rows) and each shot (columns)."""
    program, circuit = job.program, _saving(job, times, _save)
    ideals, columns = list(_ideal_vectors(program, times)), []
    most = max(16, _AMPLITUDES_PER_RUN // (len(times) * max(len(ideals[0]), 32)))
    most = min(most, max(1, 16 * _AMPLITUDES_PER_RUN // (len(times) * len(ideals[0]))))
    for count in tracked(batches(shots, most), "Aer"):
        data = job.run(circuit, count, rng).data()
        states = (_per_shot(data[f"t{time}"], count) for time in times)
        columns.append([distance.between(a, b, program.user_state) for a, b in zip(ideals, states)])
    return np.concatenate(columns, axis=1)


def fidelities_by_density_matrix(
    job: AerJob, times: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """The fidelity at some ascending times, without sampling."""

    def save(time: int, width: int) -> Placed:
        return SaveDensityMatrix(width, label=f"t{time}"), range(width)

    data = job.run(_saving(job, times, save), 1, rng).data()
    pairs = zip(times, _ideal_vectors(job.program, times))
    return np.array([(ideal.conj() @ data[f"t{t}"].data @ ideal).real for t, ideal in pairs])


def by_stabilizers(
    job: AerJob, checkpoints: Collection[int], between: bool, shots: int, rng: np.random.Generator
) -> np.ndarray:
    """Whether the state is wrong, for each time (rows) and shot (columns).

    ``between`` the checkpoints, only enough stabilizers are read to see a new error on the step's
    qubits. That is right up to and including the first wrong state, as max D needs.
    """
    program, last = job.program, max(checkpoints)
    circuit, sizes = QuantumCircuit(program.num_qubits), {}
    ideal = Clifford(circuit)
    for block in program.start:
        assert block.state.preparation is not None
        ideal = ideal.compose(block.state.preparation.clifford, list(block.qubits))
    for time, (pieces, ops) in enumerate(zip(job.steps(), _ops_by_time(program, last))):
        extend(circuit, pieces)
        for op in ops:
            if op.action:
                ideal = ideal.compose(op.action.clifford, list(op.qubits))
        chosen = np.full(program.num_qubits, time == 0 or time in checkpoints)
        if between and ops and not chosen.any():
            chosen = _seeing(ideal, sorted({qubit for op in ops for qubit in op.qubits}))
        if chosen.any():
            extend(circuit, [_save_stabilizers(ideal, chosen, time)])
            sizes[time] = chosen.sum()
    wrong, done = np.zeros((last + 1, shots), dtype=bool), 0
    most = max(16, 2**22 // ((last + 1) * program.num_qubits))
    for count in tracked(batches(shots, most), "Aer"):
        data = job.run(circuit, count, rng).data()
        for time, size in sizes.items():
            wrong[time, done : done + count] = _per_shot(data[f"t{time}"], count) < size - 0.5
        done += count
    return wrong


def _seeing(ideal: Clifford, qubits: list[int]) -> np.ndarray:
    """Some stabilizers, of which every harmful Pauli on these qubits flips one."""
    local = np.packbits(np.hstack([ideal.stab_x[:, qubits], ideal.stab_z[:, qubits]]), axis=1)
    rows = bits.from_ints([bits.to_int(row) for row in local], 8 * local.shape[1])
    return bits.coordinates(rows, np.array([0, len(rows)]))[1]


def _save_stabilizers(ideal: Clifford, chosen: np.ndarray, time: int) -> Placed:
    x, z = ideal.stab_x[chosen], ideal.stab_z[chosen]
    support = np.flatnonzero((x | z).any(axis=0))
    paulis = PauliList.from_symplectic(z[:, support], x[:, support], 2 * ideal.stab_phase[chosen])
    return SaveExpectationValue(SparsePauliOp(paulis), f"t{time}", pershot=True), support.tolist()


def of_random_gates(
    gates: GateSet,
    weights: Callable[[np.ndarray], np.ndarray],
    distance: Distance,
    last: int,
    shots: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """D for each time and shot, where every shot has a sequence of gates of its own."""
    job, width = AerJob(gates.program, "statevector", twirl=True), gates.num_qubits
    unitaries = gates.unitaries()
    start, faulty = gates.program.start_vectors()
    begin = (SetStatevector(Statevector(faulty)), range(width))
    saves, columns = [_save(time, width) for time in range(last + 1)], []
    for count in tracked(batches(shots, max(1, 20_000 // (last + 1))), "Aer"):
        circuits = [QuantumCircuit(width) for _ in range(count)]
        ideals = np.tile(start, (last + 1, count, 1))
        for shot, circuit in enumerate(circuits):
            pieces: list[Placed] = [begin, saves[0]]
            for time, level in enumerate(rng.random(last), 1):
                edges = np.cumsum(weights(ideals[time - 1, shot]))
                gate = min(int(edges.searchsorted(level, "right")), len(unitaries) - 1)
                ideals[time, shot] = unitaries[gate] @ ideals[time - 1, shot]
                pieces += [piece for op in gates.steps[gate] for piece in job.spelled_out(op)]
                pieces.append(saves[time])
            extend(circuit, pieces)
        result = job.run(circuits, 1, rng)
        data = [result.data(shot) for shot in range(count)]
        states = [[np.asarray(one[f"t{time}"][0]) for one in data] for time in range(last + 1)]
        columns.append([distance.between(a, np.array(b)) for a, b in zip(ideals, states)])
    return np.concatenate(columns, axis=1)
