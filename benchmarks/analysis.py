"""Time the analysis against Aer's density matrix and Stim's sampler, in the same run.

Usage: python benchmarks/analysis.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np
import stim
from circuits import brickwork
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_markov_errors as qme

ONE, TWO, SHOTS = 3e-4, 3e-3, 10**6
STIM_NAMES = {"h": "H", "s": "S", "sx": "SQRT_X", "cx": "CX"}


def noise_model():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(ONE, 1), ["h", "s", "sx"])
    model.add_all_qubit_quantum_error(depolarizing_error(TWO, 2), "cx")
    return model


def timed(work, repeats):
    """The median time and the result, after a call that loads the kernels if there are repeats."""
    times = []
    for _ in range(repeats + (repeats > 1)):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[repeats > 1 :]), result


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


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(title, ours, theirs, target, note=""):
    verdict = "met" if ours / theirs <= target else "MISSED"
    print(
        f"| {title} | {ours:.4f} s | {theirs:.4f} s | {ours / theirs:.3g} | {target:g} | "
        f"{verdict} | {note} |",
        flush=True,
    )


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

    print("| Work | Ours | Peer | Ratio | Target | | |\n|---|---|---|---|---|---|---|")
    circuit = brickwork(12, 20)
    ours, value = timed(lambda: chain(circuit, tolerance=0).error_probability(0.1), 21)
    theirs, result = timed(aer_work(circuit, model), 1)
    ideal = Statevector(circuit).data
    difference = abs(1 - (ideal.conj() @ result.data()["density_matrix"].data @ ideal).real - value)
    report(
        "Exact final error, 12 qubits, against Aer",
        ours,
        theirs,
        1e-3,
        f"differs by {difference:.0e}",
    )

    def against_stim(title, width, work, target, repeats=5, note=lambda _: "", depth=20):
        circuit = brickwork(width, depth)
        ours, value = timed(lambda: work(circuit), repeats)
        theirs, shots = timed(stim_work(circuit), 5)
        assert abs(np.ravel(value)[-1] - shots.any(axis=1).mean()) < 2.5e-3
        report(title, ours, theirs, target, note(value))

    def final(circuit):
        return chain(circuit, tolerance=0).error_probability(0.1)

    def curve(circuit):
        return chain(circuit, tolerance=0).error_probability(0.1, range(len(circuit.data) + 1))

    against_stim("Exact final error, 20 qubits", 20, final, 0.5, 21)
    against_stim("Exact curve, 20 qubits", 20, curve, 5)
    against_stim(
        "Exact final error, 30 qubits",
        30,
        final,
        25,
        1,
        lambda _: f"{peak_megabytes(lambda: final(brickwork(30, 20))):.0f} MB",
    )
    against_stim(
        "Interval, 100 qubits",
        100,
        lambda c: chain(c).error_bounds(0.1),
        1.5,
        5,
        lambda bounds: f"{bounds.width:.1e} wide",
    )
    # At depth 20 the trellis applies. A deep circuit needs the sum over all 2³⁰ frequencies.
    against_stim(
        "Exact final error, 30 qubits, depth 100",
        30,
        final,
        25,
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
            1,
            f"{peak_megabytes(passage):.0f} MB",
        )
    first_calls()


if __name__ == "__main__":
    main()
