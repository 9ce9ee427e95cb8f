"""Fit noise to published results of real devices, and time the fit.

Usage: python benchmarks/fitting.py [FOLDER]

Without a folder only the growth is measured. The manual's page on benchmarks names the sources of
the two files in it:

- kicked_ising.csv, with the columns angle, gain, qubit and z;
- quantinuum_h2_rb.json, as Quantinuum publishes it.
"""

import csv
import json
import re
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from contraction import kicked_ising, kyiv_edges, z_of
from measuring import HEADER, report, timed
from qiskit import QuantumCircuit
from qiskit_aer.noise import depolarizing_error

import qiskit_markov_errors as qme

FITTED_ANGLES, UNSEEN_ANGLES, STD = (0.0, 0.3, 0.7, 1.0), (0.2, 0.8), 0.02


def on_each(pairs, gate, rates):
    noise = qme.NoiseSpec()
    for pair, rate in zip(pairs, np.broadcast_to(rates, len(pairs))):
        noise.add(depolarizing_error(rate, 2), gate, qubits=pair)
    return noise


def fitted_quietly(runs, start, **options):
    """Real devices never fit a model entirely, and the p-value is printed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The fitted noise does not explain")
        return qme.fit_noise(runs, start, **options)


def ibm(path):
    measured = defaultdict(lambda: np.zeros(127))
    with path.open() as file:
        for row in csv.DictReader(file):
            measured[float(row["angle"]), float(row["gain"])][int(row["qubit"])] = float(row["z"])
    circuits = {angle: kicked_ising(angle) for angle in FITTED_ANGLES + UNSEEN_ANGLES}
    observables = [z_of(qubit) for qubit in range(127)]

    def predicted(noise, angles):
        return [qme.CircuitChain(circuits[a], noise).expectation_value(observables) for a in angles]

    def miss(noise, gain):
        misses = np.array(predicted(noise, UNSEEN_ANGLES))
        misses -= [measured[angle, gain] for angle in UNSEEN_ANGLES]
        return f"{np.sqrt(np.mean(misses**2)):.3f}"

    runs = [(circuits[a], observables, measured[a, 1], STD) for a in FITTED_ANGLES]
    start = on_each(kyiv_edges(), "rzz", 0.01)
    ours, fit = timed(lambda: fitted_quietly(runs, start), 1)
    theirs, _ = timed(lambda: predicted(start, FITTED_ANGLES), 1)
    report(
        "Fit of 144 rates; one expectation_value of each run",
        ours,
        theirs,
        f"p = {fit.p_value:.1g}",
    )
    one_rate = fitted_quietly(runs, qme.NoiseSpec().add(depolarizing_error(0.01, 2), "rzz")).noise
    print("\n| Root-mean-square miss at the angles that were not fitted | Gain 1 | Gain 1.2 |")
    print("|---|---|---|")
    noises = {"No noise": start.scaled(0), "One rate": one_rate, "A rate for each edge": fit.noise}
    for title, noise in noises.items():
        print(f"| {title} | {miss(noise, 1)} | {miss(noise.scaled(1.2), 1.2)} |")


def quantinuum(path):
    data, runs = json.loads(path.read_text()), []
    with tempfile.TemporaryDirectory() as folder:
        for name, text in data["qasm"].items():
            program = Path(folder, "program.qasm")
            program.write_text(text)
            shots = data["raw_data"]["TQ_RB " + re.search(r"\(.*\)", name)[0]]
            # The register l detects leakage, which no channel on qubits describes.
            circuit = qme.load_circuit(program)
            kept = circuit.copy_empty_like()
            for instruction in circuit.data:
                if max(circuit.find_bit(qubit).index for qubit in instruction.qubits) < 8:
                    kept.append(instruction)
            runs.append((kept, Counter("0" * 8 + " " + bits for bits in shots["c"])))
    start = qme.NoiseSpec().add(depolarizing_error(5e-3, 2), "rzz").add_readout(5e-3)
    seconds, fit = timed(lambda: fitted_quietly(runs, start), 1)
    print(f"\nQuantinuum H2-1, {len(runs)} programs, in {seconds:.1f} s:\n{fit}")


def made_up_runs(width, count):
    """Runs of a chain whose gates err up to twice as often, or half as often, as the start's."""
    rng, pairs = np.random.default_rng(width), [(q, q + 1) for q in range(width - 1)]
    rates = 0.02 * 2 ** rng.uniform(-1, 1, len(pairs))
    truth, runs = on_each(pairs, "cz", rates), []
    observables = [z_of(qubit, width) for qubit in range(width)]
    for _ in range(count):
        circuit = QuantumCircuit(width)
        for _ in range(3):
            for qubit in range(width):
                circuit.ry(rng.uniform(0, 0.8), qubit)
            for pair in pairs[::2] + pairs[1::2]:
                circuit.cz(*pair)
        values = qme.CircuitChain(circuit, truth).expectation_value(observables)
        runs.append((circuit, observables, rng.normal(values, 0.002), 0.002))
    return runs, on_each(pairs, "cz", 0.02), 0.75 * rates


def growth():
    times = {}
    for width, count in (21, 4), (201, 4), (21, 40):
        runs, start, truth = made_up_runs(width, count)
        times[width, count], fit = timed(lambda r=runs, s=start: qme.fit_noise(r, s), 3)
        assert all(abs(p.value - true) < 5 * p.std for p, true in zip(fit.parameters, truth))
    report("200 parameters; 20", times[201, 4], times[21, 4])
    report("40 runs; 4", times[21, 40], times[21, 4])


def main():
    warnings.simplefilter("ignore", DeprecationWarning)
    print(HEADER)
    growth()
    for folder in sys.argv[1:]:
        ibm(Path(folder, "kicked_ising.csv"))
        quantinuum(Path(folder, "quantinuum_h2_rb.json"))


if __name__ == "__main__":
    main()
