"""Slow, plain references that share no code with the package."""

import itertools

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, Pauli, Statevector, random_clifford, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    depolarizing_error,
    kraus_error,
    mixed_unitary_error,
    pauli_error,
    reset_error,
    thermal_relaxation_error,
)

ONE_QUBIT = ["h", "s", "sdg", "sx", "x", "y", "z", "id"]
TWO_QUBIT = ["cx", "cz", "ecr", "swap", "iswap", "cy"]


def random_circuit(width, length, seed, one_qubit=ONE_QUBIT, two_qubit=TWO_QUBIT[:4]):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(width)
    for _ in range(length):
        pair = width > 1 and rng.random() < 0.45
        qubits = rng.choice(width, 1 + pair, replace=False).tolist()
        getattr(circuit, rng.choice(two_qubit if pair else one_qubit))(*qubits)
    return circuit


def brickwork(width, depth, seed=0):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(width)
    for layer in range(depth):
        for qubit in range(width):
            getattr(circuit, rng.choice(["h", "s", "sx"]))(qubit)
        for qubit in range(layer % 2, width - 1, 2):
            circuit.cx(qubit, qubit + 1)
    return circuit


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    for qubit in range(width - 1):
        circuit.cx(qubit, qubit + 1)
    return circuit


def placed(circuit):
    return [(i.operation, tuple(circuit.find_bit(q).index for q in i.qubits)) for i in circuit.data]


def lopsided_noise(circuit, seed, strength=0.2, terms=3, readout=0.0):
    """A different Pauli error for every gate and qubit tuple: as a table and as an Aer model."""
    rng = np.random.default_rng(seed)
    table, model = {}, NoiseModel()
    for operation, qubits in placed(circuit):
        if operation.name not in ("measure", "barrier") and (operation.name, qubits) not in table:
            labels = ["".join(p) for p in itertools.product("IXYZ", repeat=len(qubits))][1:]
            chosen = rng.choice(labels, min(terms, len(labels)), replace=False).tolist()
            weights = rng.dirichlet(np.ones(len(chosen))) * strength * rng.uniform(0.2, 1)
            table[operation.name, qubits] = pairs = list(zip(chosen, weights))
            error = pauli_error([("I" * len(qubits), 1 - weights.sum()), *pairs])
            model.add_quantum_error(error, operation.name, qubits)
    for qubit in range(circuit.num_qubits if readout else 0):
        up, down = table["readout", qubit] = rng.uniform(0, readout, 2)
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return table, model


def uniform_noise(one, two, gates=ONE_QUBIT, pairs=TWO_QUBIT):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(one, 1), gates)
    model.add_all_qubit_quantum_error(depolarizing_error(two, 2), pairs)
    return model


def trace_distance(a, b):
    return float(np.linalg.norm(b - np.vdot(a, b) * a))


def _full(matrix, qubits, width):
    return Operator(np.eye(2**width)).compose(Operator(matrix), qargs=list(qubits)).data


def _key(state):
    return tuple(np.round(np.outer(state, state.conj()), 9).ravel().tolist())


def enumerate_paths(circuit, errors, delta, start=None, faulty=None, distance=trace_distance):
    """Follow every sequence of errors. ``errors(step, operation, qubits, state)`` lists them.

    Returns the curves E[D], P[D > δ] and P[max D > δ], and the final states with their weights.
    """
    width = circuit.num_qubits
    ideal = Statevector(start).data if start is not None else np.eye(2**width)[0].astype(complex)
    state = ideal if faulty is None else Statevector(faulty).data
    paths, curves = [(state, 1.0, False)], []
    steps = [pair for pair in placed(circuit) if pair[0].name not in ("measure", "barrier")]
    for step, pair in enumerate([None, *steps], -1):
        if pair is not None:
            gate = _full(*pair, width)
            ideal, merged, cache = gate @ ideal, {}, {}
            for state, weight, was_bad in paths:
                terms = list(errors(step, *pair, state) or [])
                for term, chance in [(None, 1 - sum(p for _, p in terms)), *terms]:
                    if term is not None and id(term) not in cache:
                        matrix = Pauli(term) if isinstance(term, str) else term
                        cache[id(term)] = (term, _full(matrix, pair[1], width))
                    new = gate @ state if term is None else cache[id(term)][1] @ gate @ state
                    key = (_key(new), was_bad)
                    merged[key] = (new, merged.get(key, (0, 0))[1] + weight * chance, was_bad)
            paths = list(merged.values())
        apart = np.array([distance(ideal, state) for state, _, _ in paths])
        paths = [(s, w, bad or d > delta + 1e-9) for (s, w, bad), d in zip(paths, apart)]
        weights = np.array([weight for _, weight, _ in paths])
        bad = np.array([was_bad for _, _, was_bad in paths])
        curves.append((weights @ apart, weights @ (apart > delta + 1e-9), weights @ bad))
    return (*np.array(curves).T, [(state, weight) for state, weight, _ in paths])


def from_table(table):
    return lambda _step, operation, qubits, _state: table.get((operation.name, qubits))


def aer_density(circuit, model):
    """Aer's density matrix after the circuit's gates, on all its qubits."""
    bare = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != "measure":
            bare.append(instruction)
    bare.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=model, enable_truncation=False)
    return simulator.run(bare, shots=1).result().data()["density_matrix"]


def aer_outcomes(circuit, model, readout=lambda qubit: (0, 0)):
    """The exact distribution of the measured qubits, by clbit, and which values are impossible."""
    pairs = sorted(
        (circuit.find_bit(i.clbits[0]).index, circuit.find_bit(i.qubits[0]).index)
        for i in circuit.data
        if i.name == "measure"
    )
    qubits = [qubit for _, qubit in pairs]
    confusion = np.ones((1, 1))
    for up, down in map(readout, qubits):
        confusion = np.kron([[1 - up, down], [up, 1 - down]], confusion)
    ideal = aer_density(circuit, None).probabilities(qubits)
    return confusion @ aer_density(circuit, model).probabilities(qubits), ideal < 1e-10


def as_array(outcomes, num_bits):
    array = np.zeros(2**num_bits)
    for key, chance in outcomes.items():
        array[int(key.replace(" ", ""), 2)] = chance
    return array


def curves(chain, delta):
    t = range(chain.num_steps + 1)
    return (
        chain.expected_distance(t),
        chain.error_probability(delta, t),
        chain.max_error_probability(delta, t),
    )


def routed_clifford(width, seed, gate="cz", level=3, measure=False):
    line = [[q, q + 1] for q in range(width - 1)]
    circuit = random_clifford(width, seed=seed).to_circuit()
    if measure:
        circuit.measure_all()
    return transpile(
        circuit,
        basis_gates=[gate, "rz", "sx", "x"],
        coupling_map=line,
        optimization_level=level,
        seed_transpiler=seed,
    )


def with_rounded_angles(circuit):
    rounded = circuit.copy()
    for place, instruction in enumerate(circuit.data):
        if instruction.name == "rz":
            gate = type(instruction.operation)(round(instruction.params[0], 6))
            rounded.data[place] = instruction.replace(operation=gate)
    return rounded


def random_error(width, rng, strength=0.2):
    """An Aer error of any kind: Kraus, relaxation, reset, coherent or Pauli."""
    kind, seed = rng.integers(5), int(rng.integers(10**6))
    if kind == 0 or width > 3:
        size = 2**width
        isometry = random_unitary(2 * size, seed=seed).data[:, :size] * np.sqrt(strength)
        return kraus_error([np.sqrt(1 - strength) * np.eye(size), isometry[:size], isometry[size:]])
    if kind == 1:
        turned = random_unitary(2**width, seed=seed).data
        return mixed_unitary_error([(turned, strength), (np.eye(2**width), 1 - strength)])
    if kind == 2:
        return depolarizing_error(strength, width)
    error = None
    for _ in range(width):
        own = reset_error(*rng.uniform(0, strength / 2, 2))
        if kind == 3:
            own = thermal_relaxation_error(1, rng.uniform(0.5, 2), strength, rng.uniform(0, 0.2))
        error = own if error is None else error.tensor(own)
    return error


def general_circuit(width, length, seed):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(width)
    kinds = [("h", 1, 0), ("rz", 1, 1), ("u", 1, 3), ("cx", 2, 0), ("rzz", 2, 1), ("ccx", 3, 0)]
    kinds = [kind for kind in kinds if kind[1] <= width]
    for _ in range(length):
        name, size, count = kinds[rng.integers(len(kinds))]
        qubits = rng.choice(width, size, replace=False).tolist()
        getattr(circuit, name)(*rng.uniform(0, 6, count), *qubits)
    return circuit


def general_noise(circuit, seed, readout=0.1):
    """An error of any kind for each gate: the Aer model, and each qubit's readout errors."""
    rng, model = np.random.default_rng(seed), NoiseModel()
    for name, qubits in dict.fromkeys((op.name, qubits) for op, qubits in placed(circuit)):
        if name not in ("measure", "barrier"):
            model.add_quantum_error(random_error(len(qubits), rng), name, qubits)
    flips = rng.uniform(0, readout, (circuit.num_qubits, 2))
    for qubit, (up, down) in enumerate(flips if readout else []):
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return model, flips.__getitem__
