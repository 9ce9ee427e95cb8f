"""The circuits of the benchmarks."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, random_clifford
from qiskit.synthesis import synth_circuit_from_stabilizers

import qiskit_markov_errors as qme

ARITHMETIC = "Adders, multipliers, Grover"
FOURIER = "QFT, phase and amplitude estimation, HHL"
VARIATIONAL = "QAOA, Trotter steps, coupled cluster, dense ansätze"
# The names and widths of the circuits that are taken from the mqt.bench package.
MQT_BENCH = {
    ARITHMETIC: [
        ("cdkm_ripple_carry_adder", 8),
        ("cdkm_ripple_carry_adder", 30),
        ("vbe_ripple_carry_adder", 13),
        ("multiplier", 8),
        ("hrs_cumulative_multiplier", 5),
        ("grover", 5),
    ],
    FOURIER: [("qft", 8), ("qft", 16), ("qpeinexact", 10), ("ae", 8), ("hhl", 6)],
    VARIATIONAL: [("qaoa", 8), ("qaoa", 12), ("vqe_two_local", 8)],
}
CODES = {
    "five-qubit": ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"],
    "Steane": [
        row.replace("1", p).replace("0", "I")
        for p in "XZ"
        for row in ("0001111", "0110011", "1010101")
    ],
    "Shor": [
        *("I" * q + "ZZ" + "I" * (7 - q) for q in (0, 1, 3, 4, 6, 7)),
        "XXXXXXIII",
        "IIIXXXXXX",
    ],
    "Hamming-15": [
        "".join(p if q >> bit & 1 else "I" for q in range(1, 16)) for p in "XZ" for bit in range(4)
    ],
}


def brickwork(width, depth, seed=0):
    """Layers of random one-qubit Cliffords and of CX gates on alternating neighbours."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for layer in range(depth):
        for qubit, name in enumerate(rng.choice(["h", "s", "sx"], width)):
            getattr(circuit, name)(qubit)
        for qubit in range(layer % 2, width - 1, 2):
            circuit.cx(qubit, qubit + 1)
    return circuit


def clifford_circuits():
    """(family, name, circuit) for Clifford circuits that need routing on a heavy-hex device."""
    for width in (4, 6, 8, 12, 16, 20):
        yield (
            "random Clifford",
            f"clifford-{width}",
            random_clifford(width, seed=width).to_circuit(),
        )
    for width in (6, 14, 30):
        yield "Deutsch–Jozsa", f"dj-{width}", qme.deutsch_jozsa_circuit("balanced", width - 1)
    for width in (10, 20, 30):
        secret = int(np.random.default_rng(width).integers(2 ** (width - 1))) | 0b1111
        yield (
            "Bernstein–Vazirani",
            f"bv-{width}",
            qme.deutsch_jozsa_circuit("x", width - 1, mask=secret),
        )
    for name, stabilizers in CODES.items():
        yield (
            "encoder",
            name,
            synth_circuit_from_stabilizers(stabilizers, allow_underconstrained=True),
        )


def rotation_brickwork(width, depth, seed=0):
    """The same with a rotation by a random angle on a third of the qubits of each layer."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for layer in range(depth):
        for qubit, name in enumerate(rng.choice(["h", "sx", "rz"], width)):
            getattr(circuit, name)(*[rng.uniform(0.1, 1.4)] * (name == "rz"), qubit)
        for qubit in range(layer % 2, width - 1, 2):
            circuit.cx(qubit, qubit + 1)
    return circuit


def _toffoli_network(width):
    rng, circuit = np.random.default_rng(width), QuantumCircuit(width)
    for _ in range(width):
        circuit.ccx(*rng.choice(width, 3, replace=False).tolist())
        circuit.cx(*rng.choice(width, 2, replace=False).tolist())
    return circuit


def _cubic_qaoa(width):
    """Two layers on a ring with its diameters."""
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for gamma, beta in ((0.4, 0.9), (0.7, 0.3)):
        for qubit in range(width):
            circuit.rzz(gamma, qubit, (qubit + 1) % width)
        for qubit in range(width // 2):
            circuit.rzz(gamma, qubit, qubit + width // 2)
        circuit.rx(beta, range(width))
    return circuit


def _evolution(width, terms):
    """One Trotter step through (Pauli letters, qubits, angle) terms, from half filling."""
    circuit = QuantumCircuit(width)
    circuit.x(range(width // 2))
    circuit.append(PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, width)), range(width))
    return circuit


def hubbard_steps(sites):
    """Two Trotter steps of a Fermi–Hubbard chain whose spins alternate along the qubits."""
    hops = [
        (f"{p}Z{p}", range(first, first + 3), 0.15) for first in range(2 * sites - 2) for p in "XY"
    ]
    repulsion = [("ZZ", [2 * site, 2 * site + 1], 0.2) for site in range(sites)]
    return _evolution(2 * sites, 2 * (hops + repulsion))


def double_excitations(width, count):
    """Coupled-cluster double excitations between random orbitals, with Jordan–Wigner strings."""
    rng, terms = np.random.default_rng(width), []
    for _ in range(count):
        i, j = sorted(rng.choice(width // 2, 2, replace=False).tolist())
        a, b = sorted((width // 2 + rng.choice(width // 2, 2, replace=False)).tolist())
        string, angle = [*range(i + 1, j), *range(a + 1, b)], rng.uniform(0.05, 0.3)
        for sign, words in ((1, "XXXY XXYX XYYY YXYY"), (-1, "XYXX YXXX YYXY YYYX")):
            terms += [
                (word + "Z" * len(string), [i, j, a, b, *string], sign * angle)
                for word in words.split()
            ]
    return _evolution(width, terms)


def general_circuits():
    """(group, name, circuit) for circuits that are no Cliffords. Our own have a star."""
    from mqt.bench import BenchmarkLevel, get_benchmark

    own = {
        ARITHMETIC: {"toffoli-9*": _toffoli_network(9)},
        FOURIER: {},
        VARIATIONAL: {
            "cubic-qaoa-12*": _cubic_qaoa(12),
            "hubbard-10*": hubbard_steps(5),
            "excitations-8*": double_excitations(8, 4),
        },
    }
    for group, listed in MQT_BENCH.items():
        for name, width in listed:
            yield group, f"{name}-{width}", get_benchmark(name, BenchmarkLevel.ALG, width)
        for name, circuit in own[group].items():
            yield group, name, circuit
