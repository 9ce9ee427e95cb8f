"""Small algorithms whose counts are not classical, and wide circuits of the kinds in Benchpress."""

import numpy as np
import rustworkx
from circuits import double_excitations, hubbard_steps
from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import QuantumCircuit
from qiskit.circuit.library import (
    QFTGate,
    StatePreparation,
    XXPlusYYGate,
    efficient_su2,
    grover_operator,
    quantum_volume,
)
from qiskit.quantum_info import random_clifford, random_statevector
from qiskit.synthesis import adder_qft_d00, synth_qft_full


def mqt(name, width):
    circuit = get_benchmark(name, BenchmarkLevel.ALG, width)
    angles = np.random.default_rng(width).uniform(0.1, 1.4, circuit.num_parameters)
    return circuit.assign_parameters(angles)


def grover(width, marked, rounds):
    oracle, circuit = QuantumCircuit(width), QuantumCircuit(width)
    zeros = [qubit for qubit in range(width) if not marked >> qubit & 1]
    oracle.x(zeros)
    oracle.mcp(np.pi, list(range(width - 1)), width - 1)
    oracle.x(zeros)
    circuit.h(range(width))
    return circuit.compose(grover_operator(oracle).power(rounds).decompose())


def qaoa(graph, rounds):
    circuit = QuantumCircuit(len(graph))
    circuit.h(circuit.qubits)
    for done in range(rounds):
        share = (done + 0.5) / rounds
        for edge in graph.edge_list():
            circuit.rzz(-0.9 * share, *edge)
        circuit.rx(1.3 * (1 - share), circuit.qubits)
    return circuit


def random_graph(width, edges):
    return rustworkx.undirected_gnm_random_graph(width, edges, seed=width)


def chain(width):
    return [(low, low + 1) for first in (0, 1) for low in range(first, width - 1, 2)]


def grid(rows, columns):
    return list(rustworkx.generators.grid_graph(rows, columns).edge_list())


def ising(edges, steps):
    circuit = QuantumCircuit(1 + max(map(max, edges)))
    for _ in range(steps):
        circuit.rx(0.5, circuit.qubits)
        for edge in edges:
            circuit.rzz(0.6, *edge)
    return circuit


def heisenberg(edges, steps):
    circuit = QuantumCircuit(1 + max(map(max, edges)))
    circuit.x(circuit.qubits[::2])
    for edge in edges * steps:
        for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
            gate(0.3, *edge)
    return circuit


def jastrow(orbitals, electrons):
    """A local unitary cluster Jastrow ansatz: orbital rotations around controlled phases."""
    rng, rotation = np.random.default_rng(orbitals + electrons), QuantumCircuit(orbitals)
    for layer in range(orbitals):
        for low in range(layer % 2, orbitals - 1, 2):
            givens = XXPlusYYGate(rng.uniform(0.2, 1.2), np.pi / 2).definition
            rotation.compose(givens, [low, low + 1], inplace=True)
    circuit, spins = QuantumCircuit(2 * orbitals), (range(orbitals), range(orbitals, 2 * orbitals))
    for spin in spins:
        circuit.x(spin[:electrons])
        circuit.compose(rotation, spin, inplace=True)
        for low in spin[:-1]:
            circuit.cp(rng.uniform(0.3, 1.2), low, low + 1)
    for orbital in range(0, orbitals, 2):
        circuit.cp(rng.uniform(0.3, 1.2), orbital, orbitals + orbital)
    for spin in spins:
        circuit.compose(rotation.inverse(), spin, inplace=True)
    return circuit


def prepared(amplitudes):
    preparation = StatePreparation(amplitudes, normalize=True)
    circuit = QuantumCircuit(preparation.num_qubits)
    return circuit.compose(preparation)


def fourier_of_wave(width, frequency):
    """The Fourier transform of a plane wave whose frequency is no whole number."""
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.h(qubit)
        circuit.p(2 * np.pi * frequency * 2.0 ** (qubit - width), qubit)
    return circuit.compose(QFTGate(width))


def fourier_adder(bits):
    """Draper's adder, on numbers in superposition."""
    circuit = QuantumCircuit(2 * bits)
    circuit.ry(0.9, range(0, 2 * bits, 2))
    circuit.x(1)
    return circuit.compose(adder_qft_d00(bits, kind="fixed"))


def _measured(circuits):
    return {
        name: circuit if circuit.num_clbits else circuit.measure_all(inplace=False)
        for name, circuit in circuits.items()
    }


def tuning_set():
    """The circuits on which the optimiser was tuned. A star marks those of the Fourier kind."""
    return _measured(
        {
            "phase estimation 8*": mqt("qpeinexact", 8),
            "amplitude estimation 6*": mqt("ae", 6),
            "Fourier transform 7*": fourier_of_wave(7, 37.3),
            "Fourier adder 8*": fourier_adder(4),
            "Grover 4": grover(4, 0b0110, 2),
            "QAOA 8": qaoa(random_graph(8, 12), 2),
            "Ising chain 8": ising(chain(8), 4),
            "Heisenberg chain 6": heisenberg(chain(6), 3),
            "Hubbard 6": hubbard_steps(3),
            "coupled cluster 8": double_excitations(8, 3),
            "Jastrow 8": jastrow(4, 2),
            "W state 8": mqt("wstate", 8),
            "random state 4": prepared(random_statevector(16, seed=4).data),
        }
    )


def second_set():
    """Circuits that played no part in tuning."""
    return _measured(
        {
            "phase estimation 10*": mqt("qpeinexact", 10),
            "amplitude estimation 8*": mqt("ae", 8),
            "Fourier transform 9*": fourier_of_wave(9, 200.6),
            "Fourier adder 10*": fourier_adder(5),
            "Grover 5": grover(5, 0b10011, 1),
            "QAOA 7": qaoa(random_graph(7, 15), 2),
            "Ising grid 9": ising(grid(3, 3), 3),
            "Heisenberg ladder 8": heisenberg(grid(2, 4), 2),
            "Hubbard 8": hubbard_steps(4),
            "coupled cluster 10": double_excitations(10, 4),
            "Jastrow 10": jastrow(5, 2),
            "W state 10": mqt("wstate", 10),
            "Gaussian state 5": prepared(np.exp(-(((np.arange(32) - 13) / 6) ** 2))),
        }
    )


def time_crystal(width, cycles):
    rng, cycle = np.random.default_rng(width), QuantumCircuit(width)
    cycle.rx(0.95 * np.pi, cycle.qubits)
    for edge in chain(width):
        cycle.rzz(rng.uniform(np.pi / 8, 3 * np.pi / 8), *edge)
    for qubit in cycle.qubits:
        cycle.rz(rng.uniform(-np.pi, np.pi), qubit)
    return cycle.repeat(cycles).decompose()


def _star(width):
    """Bernstein–Vazirani for a secret of ones."""
    circuit = QuantumCircuit(width, width - 1)
    circuit.x(width - 1)
    circuit.h(circuit.qubits)
    circuit.cx(circuit.qubits[:-1], width - 1)
    circuit.h(circuit.qubits[:-1])
    circuit.measure(circuit.qubits[:-1], circuit.clbits)
    return circuit


def wide_set():
    """Rebuilt after the families of Benchpress, some of them at a smaller size."""
    return _measured(
        {
            "QFT 40": synth_qft_full(40),
            "quantum volume 20": quantum_volume(20, seed=1),
            "circular ansatz 100": efficient_su2(100, reps=3, entanglement="circular"),
            "Bernstein–Vazirani 100": _star(100),
            "Heisenberg grid 100": heisenberg(grid(10, 10), 1),
            "QAOA 50": qaoa(rustworkx.barabasi_albert_graph(50, 2, seed=1), 3),
            "random Clifford 30": random_clifford(30, seed=1).to_circuit(),
            "time crystal 100": time_crystal(100, 100),
            "adder 64": mqt("cdkm_ripple_carry_adder", 64),
            "multiplier 12": mqt("multiplier", 12),
            "Hubbard 40": hubbard_steps(20),
            "coupled cluster 16": double_excitations(16, 10),
            "W state 76": mqt("wstate", 76),
        }
    )
