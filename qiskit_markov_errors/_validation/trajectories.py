"""The distance D in each of Aer's shots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit.circuit import Measure
from qiskit.quantum_info import Clifford, PauliList, SparsePauliOp, Statevector
from qiskit_aer.library import SaveExpectationValue, SaveStatevector, SetStatevector

from .._algebra import bits
from .._exceptions import MarkovError
from .._methods.distances import Distance
from .._parallel import tracked
from .._program.gate_sets import GateSet
from .aer_circuits import AerCircuits, extend

_AMPLITUDES_PER_JOB = 2**24


def _per_shot(values: Any, shots: int) -> np.ndarray:
    """Aer returns a single entry when nothing in the run is random."""
    if len(values) not in (1, shots):
        raise MarkovError(f"Aer returned {len(values)} trajectories for {shots} shots.")
    array = np.array([np.asarray(value) for value in values])
    return np.broadcast_to(array, (shots, *array.shape[1:]))


def _jobs(shots: int, most: int) -> list[int]:
    return [min(most, shots - done) for done in range(0, shots, most)]


def _save(time: int, width: int) -> tuple[SaveStatevector, range]:
    return SaveStatevector(width, label=f"t{time}", pershot=True), range(width)


def by_statevector(
    builder: AerCircuits, distance: Distance, shots: int, rng: np.random.Generator
) -> np.ndarray:
    """D for each time (rows) and shot (columns)."""
    program, circuit, ideals = builder.program, builder.empty(), []
    state = Statevector(program.start_vectors()[0])
    for time, pieces, ops in builder.steps():
        extend(circuit, [*pieces, _save(time, program.num_qubits)])
        for op in ops:
            state = state.evolve(op.action.matrix, list(op.qubits)) if op.action else state
        ideals.append(state.data)
    columns = []
    for count in tracked(
        _jobs(shots, max(1, _AMPLITUDES_PER_JOB // (len(ideals) * max(len(state), 32)))), "Aer"
    ):
        data = builder.run(circuit, count, rng).data()
        states = (_per_shot(data[f"t{time}"], count) for time in range(len(ideals)))
        columns.append([distance.between(a, b, program.user_state) for a, b in zip(ideals, states)])
    return np.concatenate(columns, axis=1)


def by_stabilizers(
    builder: AerCircuits, checkpoints: set[int], shots: int, rng: np.random.Generator
) -> np.ndarray:
    """Whether the state is wrong, for each time (rows) and shot (columns).

    Away from the checkpoints, only enough stabilizers are read to see a new error on the step's
    qubits. That is right up to and including the first wrong state, as max D needs.
    """
    program, circuit, sizes = builder.program, builder.empty(), {}
    ideal = Clifford(circuit)
    for block in program.start:
        ideal = ideal.compose(block.state.preparation.clifford, list(block.qubits))  # type: ignore[union-attr]
    for time, pieces, ops in builder.steps():
        extend(circuit, pieces)
        for op in ops:
            ideal = ideal.compose(op.action.clifford, list(op.qubits)) if op.action else ideal
        x, z, chosen = ideal.stab_x, ideal.stab_z, np.ones(program.num_qubits, dtype=bool)
        if time and time not in checkpoints:
            touched = sorted({qubit for op in ops for qubit in op.qubits})
            local = np.packbits(np.hstack([x[:, touched], z[:, touched]]), axis=1)
            rows = bits.from_ints([bits.to_int(row) for row in local], 8 * local.shape[1])
            chosen = bits.coordinates(rows, np.array([0, len(rows)]))[1]
        if chosen.any():
            support = np.flatnonzero((x | z)[chosen].any(axis=0))
            paulis = PauliList.from_symplectic(
                z[chosen][:, support], x[chosen][:, support], 2 * ideal.stab_phase[chosen]
            )
            extend(
                circuit,
                [(SaveExpectationValue(SparsePauliOp(paulis), f"t{time}", pershot=True), support)],
            )
            sizes[time] = len(paulis)
    wrong = np.zeros((program.num_steps + 1, shots), dtype=bool)
    done = 0
    for count in tracked(_jobs(shots, max(16, 2**25 // (len(sizes) * program.num_qubits))), "Aer"):
        data = builder.run(circuit, count, rng).data()
        for time, size in sizes.items():
            wrong[time, done : done + count] = _per_shot(data[f"t{time}"], count) < size - 0.5
        done += count
    return wrong


def measured_records(builder: AerCircuits, shots: int, rng: np.random.Generator) -> Counter[int]:
    """How often each record comes up."""
    measurements = builder.program.measurements
    circuit = builder.empty(len(measurements))
    for _, pieces, _ in builder.steps():
        extend(circuit, pieces)
    for bit, measurement in enumerate(measurements):
        circuit.append(Measure(), [measurement.qubit], [bit])
    counts = builder.run(circuit, shots, rng).get_counts()
    return Counter({int(key, 2): count for key, count in counts.items()})


def of_random_gates(
    gates: GateSet,
    weights: Callable[[np.ndarray], np.ndarray],
    distance: Distance,
    last: int,
    shots: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """D for each time and shot, where every shot has a sequence of gates of its own."""
    builder = AerCircuits(gates.program, "statevector")
    unitaries = gates.unitaries()
    width = gates.num_qubits
    start, faulty = gates.program.start_vectors()
    begin = [(SetStatevector(Statevector(faulty)), range(width))]
    saves, columns = [_save(time, width) for time in range(last + 1)], []
    for count in tracked(_jobs(shots, max(1, 20_000 // (last + 1))), "Aer"):
        circuits, ideals = [], np.tile(start, (last + 1, count, 1))
        for shot in range(count):
            pieces: list[Any] = [*begin, saves[0]]
            for time, level in enumerate(rng.random(last), 1):
                gate = min(
                    int(np.cumsum(weights(ideals[time - 1, shot])).searchsorted(level, "right")),
                    len(unitaries) - 1,
                )
                ideals[time, shot] = unitaries[gate] @ ideals[time - 1, shot]
                pieces += [
                    *(piece for op in gates.steps[gate] for piece in builder.spelled_out(op)),
                    saves[time],
                ]
            circuits.append(builder.empty())
            extend(circuits[-1], pieces)
        result = builder.run(circuits, 1, rng)
        data = [result.data(shot) for shot in range(count)]
        states = [[np.asarray(one[f"t{time}"][0]) for one in data] for time in range(last + 1)]
        columns.append([distance.between(a, np.array(b)) for a, b in zip(ideals, states)])
    return np.concatenate(columns, axis=1)
