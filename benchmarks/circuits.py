"""The circuits of the benchmarks."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import QFTGate
from qiskit.quantum_info import random_clifford
from qiskit.synthesis import adder_ripple_c04, synth_circuit_from_stabilizers

import qiskit_markov_errors as qme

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


def other_circuits():
    """The same for circuits that are no Cliffords."""
    for bits in (2, 4):
        yield "adder", f"adder-{2 * bits + 2}", adder_ripple_c04(bits)
    for width in (5, 10):
        circuit = QuantumCircuit(width)
        circuit.append(QFTGate(width), range(width))
        yield (
            "QFT",
            f"qft-{width}",
            transpile(circuit, basis_gates=["cp", "h", "swap"], optimization_level=0),
        )
    for width in (6, 12):
        circuit = QuantumCircuit(width)
        circuit.h(range(width))
        for gamma, beta in ((0.4, 0.9), (0.7, 0.3)):
            for qubit in range(width):
                circuit.rzz(gamma, qubit, (qubit + 1) % width)
            for qubit in range(width // 2):
                circuit.rzz(gamma, qubit, qubit + width // 2)
            circuit.rx(beta, range(width))
        yield "QAOA", f"qaoa-{width}", circuit
    for width in (5, 9):
        rng, circuit = np.random.default_rng(width), QuantumCircuit(width)
        for _ in range(width):
            circuit.ccx(*rng.choice(width, 3, replace=False).tolist())
            circuit.cx(*rng.choice(width, 2, replace=False).tolist())
        yield "Toffoli network", f"toffoli-{width}", circuit
