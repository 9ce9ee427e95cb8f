"""Time shots against Aer and Stim in the same run, from the circuit and the noise to the bits.

Usage: python benchmarks/sampling.py [wide] [narrow] [clifford] [growth]
"""

import sys
import warnings

import analysis
import numpy as np
import stim
from circuits import brickwork
from contraction import adder, routed
from measuring import HEADER, report, timed
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import library
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

import qiskit_markov_errors as qme

SHOTS = 4096


def w_state(width):
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for qubit in range(width - 1):
        circuit.cry(2 * np.arccos((width - qubit) ** -0.5), qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    return circuit.measure_all(inplace=False)


def ising(width, steps):
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.rx(0.6, range(width))
        for qubit in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rzz(0.5, qubit, qubit + 1)
    circuit.rx(0.3, range(width))
    return circuit.measure_all(inplace=False)


def ansatz(width, reps=2):
    circuit = library.efficient_su2(width, reps=reps, entanglement="pairwise")
    values = np.random.default_rng(1).uniform(0, 6, circuit.num_parameters)
    return circuit.assign_parameters(values).measure_all(inplace=False)


def ours(circuit, noise, shots=SHOTS):
    result = qme.ExactSampler(noise, seed=1).run([circuit], shots=shots).result()[0]
    return result.join_data(), result.metadata["route"]


def worst_marginal(bits, circuit, noise):
    """The largest miss of the mean of some bits, in standard errors."""
    chain, means, misses = (
        qme.CircuitChain(circuit, noise),
        bits.to_bool_array("little").mean(0),
        [],
    )
    for clbit in range(0, circuit.num_clbits, 1 + circuit.num_clbits // 8):
        chance = chain.outcome_probabilities([clbit]).get("1", 0)
        misses.append(abs(means[clbit] - chance) / np.sqrt(chance * (1 - chance) / bits.num_shots))
    assert max(misses) < 4.5
    return max(misses)


def on_active_qubits(circuits, target):
    """The circuits and ``NoiseModel.from_backend`` on their qubits alone, in the best order.

    Aer takes a minute to read a whole device's model, and a matrix product state is far slower
    unless coupled qubits are near each other.
    """
    placed = [[(i, [c.find_bit(q).index for q in i.qubits]) for i in c.data] for c in circuits]
    gates = [on for each in placed for i, on in each if i.name != "barrier"]
    graph = np.zeros((target.num_qubits,) * 2)
    for on in gates:
        graph[on[0], on[-1]] = graph[on[-1], on[0]] = 1
    order = [q for q in reverse_cuthill_mckee(csr_array(graph), True) if graph[q].any()]
    new, model, narrowed = {old: place for place, old in enumerate(order)}, NoiseModel(), []
    for circuit, instructions in zip(circuits, placed):
        narrowed.append(QuantumCircuit(QuantumRegister(len(new)), *circuit.cregs))
        for each, on in instructions:
            if each.name != "barrier":
                narrowed[-1].append(each.operation, [new[q] for q in on], each.clbits)
    for name, qubits, error in basic_device_gate_errors(target=target):
        if new.keys() >= set(qubits):
            model.add_quantum_error(error, name, [new[q] for q in qubits])
    for (qubit,), error in basic_device_readout_errors(target=target):
        if qubit in new:
            model.add_readout_error(error, [new[qubit]])
    return narrowed, model


def aer_seconds(circuits, device, method, shots):
    """For ``SHOTS`` shots. If fewer are run, only the simulation itself is scaled up."""
    circuits, model = on_active_qubits(circuits, device.target)
    simulator = AerSimulator(method=method, noise_model=model, max_memory_mb=-1)
    seconds, result = timed(lambda: simulator.run(circuits, shots=shots).result(), 1)
    assert result.success
    return seconds + result.metadata["time_taken_execute"] * (SHOTS / shots - 1)


def wide(device, model):
    for title, circuit in [
        ("W state, 36 qubits", w_state(36)),
        ("Two Ising steps, 66 qubits", ising(66, 2)),
        ("Adder, 30 qubits", adder(14)),
        ("Ansatz, 100 qubits", ansatz(100)),
    ]:
        circuit = routed(circuit, device)
        seconds, (bits, route) = timed(lambda circuit=circuit: ours(circuit, model), 3)
        note = f"{route}; marginals within {worst_marginal(bits, circuit, model):.1f} σ"
        # Aer does not finish four shots of the adder in a minute.
        is_slow = title.startswith("Adder")
        theirs = np.inf if is_slow else aer_seconds([circuit], device, "matrix_product_state", 40)
        report(f"{title}; Aer's matrix product state, from 40 shots", seconds, theirs, note)


def narrow(device, model):
    from qiskit_experiments.library import StandardRB

    fourier = library.QFTGate(8).definition.measure_all(inplace=False)
    for title, circuit in [
        ("W state, 5 qubits", w_state(5)),
        ("QFT, 8 qubits", fourier),
        ("Adder, 12 qubits", adder(5)),
    ]:
        circuit = routed(circuit, device)
        seconds, (bits, route) = timed(lambda circuit=circuit: ours(circuit, model), 3)
        methods = {"density_matrix": SHOTS, "statevector": 200}
        times = {m: aer_seconds([circuit], device, m, shots) for m, shots in methods.items()}
        note = f"{route}; marginals within {worst_marginal(bits, circuit, model):.1f} σ"
        report(f"{title}; Aer's {min(times, key=times.get)}", seconds, min(times.values()), note)
    experiment = StandardRB([0, 1], [1, 10, 30, 60, 100, 200], device, num_samples=5, seed=1)
    circuits = experiment._transpiled_circuits()
    seconds, _ = timed(lambda: qme.ExactSampler(model).run(circuits, shots=SHOTS).result(), 3)
    theirs = aer_seconds(circuits, device, "density_matrix", SHOTS)
    report("Two-qubit benchmarking, 30 circuits; Aer's density_matrix", seconds, theirs)


def clifford(*_):
    circuit, model, peer = brickwork(100, 20), analysis.noise_model(), stim.Circuit()
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        peer.append(analysis.STIM_NAMES[instruction.name], qubits)
        chance = analysis.ONE * 3 / 4 if len(qubits) == 1 else analysis.TWO * 15 / 16
        peer.append(f"DEPOLARIZE{len(qubits)}", qubits, chance)
    peer.append("M", range(100))
    circuit.measure_all()
    seconds, (_, route) = timed(lambda: ours(circuit, model, 10**6), 3)
    theirs, _ = timed(lambda: peer.compile_sampler().sample(10**6, bit_packed=True), 3)
    report("Clifford brickwork, 100 qubits, 10⁶ shots; Stim", seconds, theirs, route)


def growth(*_):
    from contraction import relaxing_model

    model, times = relaxing_model(), {}
    for width, shots in (60, SHOTS), (60, 10 * SHOTS), (600, SHOTS):
        circuit = transpile(ising(width, 2), basis_gates=["rx", "rz", "cz"], optimization_level=1)
        times[width, shots], _ = timed(lambda c=circuit, n=shots: ours(c, model, n), 3)
    report(
        "Ten times the shots of a chain of 60 qubits; ours", times[60, 10 * SHOTS], times[60, SHOTS]
    )
    report("Ten times its qubits; ours", times[600, SHOTS], times[60, SHOTS])


def main():
    warnings.simplefilter("ignore", DeprecationWarning)
    device = FakeFez()
    model = NoiseModel.from_backend(device)
    print(HEADER)
    for part in (wide, narrow, clifford, growth):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(device, model)


if __name__ == "__main__":
    main()
