"""Time the analysis against Aer's density matrix and Stim's sampler, in the same run.

Usage: python benchmarks/analysis.py
"""

import os
import subprocess
import sys
import tempfile
from functools import reduce

import numpy as np
import stim
from circuits import brickwork
from measuring import HEADER, peak_megabytes, report, timed
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qiskit_markov_errors as qme

ONE, TWO, SHOTS = 3e-4, 3e-3, 10**6
STIM_NAMES = {"h": "H", "s": "S", "sx": "SQRT_X", "cx": "CX"}


def noise_model():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(ONE, 1), ["h", "s", "sx"])
    model.add_all_qubit_quantum_error(depolarizing_error(TWO, 2), "cx")
    return model


def stim_work(circuit):
    """Compile the detector sampler and draw the shots. Building Stim's circuit is not counted."""
    ideal, noisy = [], []
    for instruction in circuit.data:
        on = " ".join(str(circuit.find_bit(qubit).index) for qubit in instruction.qubits)
        ideal.append(f"{STIM_NAMES[instruction.name]} {on}")
        channel = (
            f"DEPOLARIZE2({TWO * 15 / 16})"
            if instruction.name == "cx"
            else f"DEPOLARIZE1({ONE * 3 / 4})"
        )
        noisy += [ideal[-1], f"{channel} {on}"]
    whole = stim.Circuit("\n".join(noisy)) + stim.Circuit("\n".join(ideal)).inverse()
    whole.append("M", range(circuit.num_qubits))
    for qubit in range(circuit.num_qubits):
        whole.append("DETECTOR", [stim.target_rec(-1 - qubit)])
    return lambda: whole.compile_detector_sampler().sample(SHOTS, bit_packed=True)


def aer_work(circuit, model):
    saved = circuit.copy()
    saved.save_density_matrix()
    return lambda: (
        AerSimulator(method="density_matrix", noise_model=model).run(saved, shots=1).result()
    )


def repetition_code(distance, rounds):
    circuit = QuantumCircuit(2 * distance - 1, (distance - 1) * rounds + distance)
    data, checks = range(0, 2 * distance, 2), range(1, 2 * distance - 1, 2)
    for number in range(rounds):
        circuit.cx(data[:-1], checks)
        circuit.cx(data[1:], checks)
        circuit.measure(checks, range(number * len(checks), (number + 1) * len(checks)))
        circuit.reset(checks)
    circuit.measure(data, circuit.clbits[-distance:])
    return circuit, [[bit] for bit in range(circuit.num_clbits)]


def long_range_cnot(width):
    circuit = QuantumCircuit(width, width)
    circuit.h([0, *range(1, width - 1, 2)])
    circuit.cx(range(1, width - 1, 2), range(2, width - 1, 2))
    circuit.cx(range(0, width - 1, 2), range(1, width, 2))
    circuit.h(range(2, width - 1, 2))
    circuit.measure(range(1, width - 1), range(1, width - 1))
    for first, gate, qubit in ((1, circuit.x, width - 1), (2, circuit.z, 0)):
        with circuit.if_test(reduce(expr.bit_xor, circuit.clbits[first : width - 1 : 2])):
            gate(qubit)
    circuit.measure([0, width - 1], [0, width - 1])
    # Stim leaves the correction out, so its one detector takes in the bits that decide it.
    return circuit, [[*range(0, width - 2, 2), width - 2, width - 1]]


def dynamic(title, circuit, detectors):
    """``detectors`` lists the measurements, by their order, whose parity is certain."""
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(TWO, 2), "cx")
    model.add_all_qubit_readout_error(ReadoutError([[1 - TWO, TWO], [TWO, 1 - TWO]]))
    lines = []
    for instruction in circuit.data:
        on = " ".join(str(circuit.find_bit(qubit).index) for qubit in instruction.qubits)
        noisy_cx = f"CX {on}\nDEPOLARIZE2({TWO * 15 / 16})"
        names = {"h": "H", "cx": noisy_cx, "measure": f"M({TWO})", "reset": "R"}
        if instruction.name != "if_else":
            lines.append(f"{names[instruction.name]} {on}")
    peer = stim.Circuit("\n".join(lines))
    for members in detectors:
        peer.append("DETECTOR", [stim.target_rec(m - peer.num_measurements) for m in members])
    ours, value = timed(lambda: qme.CircuitChain(circuit, model).failure_probability(), 9)
    theirs, shots = timed(lambda: peer.compile_detector_sampler().sample(SHOTS, bit_packed=True), 9)
    assert abs(value - shots.any(axis=1).mean()) < 2.5e-3
    report(title, ours, theirs, f"{value:.6f}")


def mirrored(depth):
    """The failure probability and the budget on 1,000 qubits, beside our own curve."""
    circuit = brickwork(1000, depth)
    circuit.compose(circuit.inverse(), inplace=True)
    circuit.measure_all()
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1e-6, 1), ["h", "s", "sx", "sdg", "sxdg"])
    model.add_all_qubit_quantum_error(depolarizing_error(1e-5, 2), "cx")
    gates = circuit.size() - 1000
    curve, _ = timed(
        lambda: qme.CircuitChain(circuit, model).max_error_probability(0.1, range(gates + 1)), 3
    )
    for question in ("failure_probability", "error_budget"):

        def work(question=question):
            return getattr(qme.CircuitChain(circuit, model), question)()

        title = f"`{question}`, 1,000 qubits, {gates:,} gates, against our P[max D > δ] curve"
        report(title, timed(work, 2)[0], curve, f"{peak_megabytes(work):.0f} MB")


def first_calls():
    """The time of a first call in a new process, with an empty kernel cache and with a full one."""
    code = """
import sys, time
from analysis import brickwork, noise_model, qme
circuit, model, start = brickwork(12, 20), noise_model(), time.perf_counter()
if sys.argv[1] == "anneal":
    qme.anneal(circuit, model, seed=1)
else:
    qme.CircuitChain(circuit, model).error_probability(0.1)
print(f"{time.perf_counter() - start:.1f} s")
"""
    for call in ("error_probability", "anneal"):
        with tempfile.TemporaryDirectory() as cache:
            options = {
                "env": os.environ | {"NUMBA_CACHE_DIR": cache},
                "cwd": os.path.dirname(os.path.abspath(__file__)),
                "text": True,
            }
            cold, warm = (
                subprocess.check_output([sys.executable, "-c", code, call], **options).strip()
                for _ in range(2)
            )
        print(f"First {call}: {cold} after installation, {warm} in a later process")


def main():
    model = noise_model()

    def chain(circuit, **options):
        return qme.CircuitChain(circuit, model, **options)

    print(HEADER)
    circuit = brickwork(12, 20)
    ours, value = timed(lambda: chain(circuit, tolerance=0).error_probability(0.1), 21)
    theirs, result = timed(aer_work(circuit, model), 1)
    ideal = Statevector(circuit).data
    difference = abs(1 - (ideal.conj() @ result.data()["density_matrix"].data @ ideal).real - value)
    report(
        "Exact final error, 12 qubits, against Aer",
        ours,
        theirs,
        f"differs by {difference:.0e}",
    )

    def against_stim(title, width, work, repeats=5, note=lambda _: "", depth=20):
        circuit = brickwork(width, depth)
        ours, value = timed(lambda: work(circuit), repeats)
        theirs, shots = timed(stim_work(circuit), 5)
        assert abs(np.ravel(value)[-1] - shots.any(axis=1).mean()) < 2.5e-3
        report(title, ours, theirs, note(value))

    def final(circuit):
        return chain(circuit, tolerance=0).error_probability(0.1)

    def curve(circuit):
        return chain(circuit, tolerance=0).error_probability(0.1, range(len(circuit.data) + 1))

    against_stim("Exact final error, 20 qubits", 20, final, 21)
    against_stim("Exact curve, 20 qubits", 20, curve)
    against_stim(
        "Exact final error, 30 qubits",
        30,
        final,
        1,
        lambda _: f"{peak_megabytes(lambda: final(brickwork(30, 20))):.0f} MB",
    )
    against_stim(
        "Interval, 100 qubits",
        100,
        lambda c: chain(c).error_bounds(0.1),
        5,
        lambda bounds: f"{bounds.width:.1e} wide",
    )
    # At depth 20 the trellis applies. A deep circuit needs the sum over all 2³⁰ frequencies.
    against_stim(
        "Exact final error, 30 qubits, depth 100",
        30,
        final,
        1,
        lambda _: f"{peak_megabytes(lambda: final(brickwork(30, 100))):.0f} MB",
        100,
    )
    for depth in (7, 67):
        circuit = brickwork(1000, depth)

        def passage(circuit=circuit):
            return chain(circuit).max_error_probability(0.1, range(len(circuit.data) + 1))

        title = f"P[max D > δ] curve, 1,000 qubits, {len(circuit.data):,} gates"
        report(
            title,
            timed(passage, 3)[0],
            timed(stim_work(circuit), 1)[0],
            f"{peak_megabytes(passage):.0f} MB",
        )
    for depth in (3, 33):
        mirrored(depth)
    dynamic("Failure, 10 rounds of a distance-25 repetition code", *repetition_code(25, 10))
    dynamic("Failure, a CNOT teleported over 100 qubits", *long_range_cnot(100))
    first_calls()


if __name__ == "__main__":
    main()
