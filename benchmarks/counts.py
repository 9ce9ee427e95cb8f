"""What the optimiser does to the results that users see, and how long it takes.

Usage: python benchmarks/counts.py counts|observable|pairs|time [--plot FILE]
Figures are ratios to Qiskit's level 3 with the same seed, so lower is better.
"""

import argparse
import time
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import combinations
from multiprocessing import get_context
from statistics import geometric_mean

import algorithms
import numpy as np
from optimiser import header, ratios, row
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import synth_qft_full
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke

import qiskit_markov_errors as qme

DEVICES = {"Fez": FakeFez, "Sherbrooke": FakeSherbrooke}
SETS = {"tuning": algorithms.tuning_set, "second": algorithms.second_set}
FREEDOMS = {
    "the same operator": {},
    'preserve="counts"': {"preserve": "counts"},
    "and approximate=True": {"preserve": "counts", "approximate": True},
}
OPTIONS = {"scheduling_method": "alap", "seed_transpiler": 1}


@cache
def device_named(name):
    backend = DEVICES[name]()
    return backend, qme.NoiseSpec.from_backend(backend)


def ideal_counts(circuit):
    """From Qiskit's statevector, as an array over the values of the clbits."""
    read = {i.clbits[0]: i.qubits[0] for i in circuit.get_instructions("measure")}
    qubits = [circuit.find_bit(read[clbit]).index for clbit in circuit.clbits]
    bare = circuit.remove_final_measurements(inplace=False)
    # Whole, an evolution gate would be simulated exactly, and not as its Trotter steps.
    gates = transpile(bare, basis_gates=["cx", "u"], optimization_level=0)
    return Statevector(gates).probabilities(qubits)


def total_variation(circuit, noise, ideal):
    found = np.zeros(len(ideal))
    for key, probability in qme.CircuitChain(circuit, noise).outcome_probabilities().items():
        found[int(key.replace(" ", ""), 2)] = probability
    return np.abs(found - ideal).sum() / 2


def measure_counts(case):
    """Level 3's total variation, and the ratio to it for each freedom."""
    device, _, name, circuit = case
    warnings.simplefilter("ignore", qme.ApproximationWarning)
    (backend, noise), ideal = device_named(device), ideal_counts(circuit)
    plain = total_variation(
        transpile(circuit, backend, optimization_level=3, **OPTIONS), noise, ideal
    )
    figures = []
    for freedom in FREEDOMS.values():
        ours = qme.generate_pass_manager(backend, noise=noise, **OPTIONS, **freedom).run(circuit)
        if "approximate" not in freedom:
            perfect = qme.NoiseSpec().add_readout(0.0)
            assert total_variation(ours, perfect, ideal) < 1e-4, f"{name} has other counts"
        figures.append(total_variation(ours, noise, ideal) / plain)
    return plain, figures


def counts(picture):
    cases = [(d, s, *entry) for d in DEVICES for s in SETS for entry in SETS[s]().items()]
    header("Device", "Circuit", "Level 3", *FREEDOMS)
    by_group, shown = defaultdict(list), {}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for case, (plain, figures) in zip(cases, pool.map(measure_counts, cases)):
            device, group, name, _ = case
            row(device, name, plain, *figures)
            by_group[device, group].append(figures)
            if name.endswith("*"):
                by_group[device, f"{group}, Fourier kind"].append(figures)
            if (device, group) == ("Fez", "second"):
                shown[name.rstrip("*")] = plain * np.array([1, *figures])
    header("Device", "Set", *FREEDOMS)
    for key, figures in by_group.items():
        row(*key, *(f"{geometric_mean(each):.2f} ({max(each):.2f})" for each in zip(*figures)))
    if picture:
        plot(shown, picture)


def plot(shown, path):
    from matplotlib.figure import Figure

    ax = Figure(figsize=(8, 5.5), layout="constrained").subplots()
    places, values = np.arange(len(shown)), np.array(list(shown.values()))
    colours = ["0.6", "C0", "C1", "C2"]
    for number, label in enumerate(["Qiskit's level 3", *FREEDOMS]):
        shift = 0.2 * number - 0.3
        ax.barh(places + shift, values[:, number], 0.2, label=label, color=colours[number])
    ax.set(yticks=places, yticklabels=list(shown), ylim=(len(shown) - 0.4, -0.6))
    ax.set_xlabel("share of the counts that is misplaced (total variation; lower is better)")
    ax.figure.legend(loc="outside upper center", ncols=4, frameon=False)
    ax.figure.savefig(path, dpi=110)


def observable():
    """The bias of Z on the middle qubit of a chain, after Trotter steps."""
    backend, noise = device_named("Fez")
    header("Circuit", "Ideal", "Bias of level 3", "the same operator", "preserve=observable")
    for name, steps_on, width, steps in [
        ("Ising", algorithms.ising, 50, 4),
        ("Ising", algorithms.ising, 100, 6),
        ("Heisenberg", algorithms.heisenberg, 50, 2),
        ("Heisenberg", algorithms.heisenberg, 100, 3),
    ]:
        circuit = steps_on(algorithms.chain(width), steps)
        z = SparsePauliOp.from_sparse_list([("Z", [width // 2], 1)], width)
        found = [transpile(circuit, backend, optimization_level=3, **OPTIONS)]
        for preserve in ("operator", z):
            manager = qme.generate_pass_manager(backend, noise=noise, preserve=preserve, **OPTIONS)
            found.append(manager.run(circuit))

        def value(fitted, noise, z=z):
            return qme.CircuitChain(fitted, noise).expectation_value(z.apply_layout(fitted.layout))

        perfect = qme.NoiseSpec().add_readout(0.0)
        ideal = value(found[0], perfect)
        assert abs(value(found[-1], perfect) - ideal) < 1e-6
        cells = [f"{value(c, noise) - ideal:+.4f} ({c.num_nonlocal_gates()})" for c in found]
        row(f"{name}, {width} qubits, {steps} steps", f"{ideal:.3f}", *cells)


def pairs():
    """The two-qubit gates of circuits in which all pairs of qubits meet."""
    backend, _ = device_named("Fez")
    header("Circuit", "Level 3", "Ours", "n²")
    for width in (16, 24):
        layer = QuantumCircuit(width)
        layer.h(layer.qubits)
        for first, second in combinations(range(width), 2):
            layer.rzz(0.1 + 0.01 * first + 0.003 * second, first, second)
        layer.rx(0.4, layer.qubits)
        for name, circuit in (("QFT", synth_qft_full(width)), ("rzz on all pairs", layer)):
            circuit.measure_all()
            plain = transpile(circuit, backend, optimization_level=3, seed_transpiler=1)
            ours = qme.generate_pass_manager(backend, seed_transpiler=1).run(circuit)
            row(f"{name}, {width}", plain.num_nonlocal_gates(), ours.num_nonlocal_gates(), width**2)


def times():
    """On wide circuits. The fault weight is with waiting, and a dead gate weighs 7."""
    backend, _ = device_named("Fez")
    warnings.simplefilter("ignore", qme.ApproximationWarning)
    qme.generate_pass_manager(backend, seed_transpiler=1).run(algorithms.mqt("qft", 5))
    header("Circuit", "Level 3, s", "Time, fault weight", "The same with both freedoms")
    table = []
    for name, circuit in algorithms.wide_set().items():
        start = time.perf_counter()
        plain = transpile(circuit, backend, optimization_level=3, seed_transpiler=1)
        seconds, figures = time.perf_counter() - start, []
        for freedom in ({}, FREEDOMS["and approximate=True"]):
            start = time.perf_counter()
            ours = qme.generate_pass_manager(backend, seed_transpiler=1, **freedom).run(circuit)
            slowness = (time.perf_counter() - start) / seconds
            figures.append((slowness, ratios(ours, plain, backend.target)[1]))
        row(name, seconds, *(f"{slowness:.0f}, {weight:.2f}" for slowness, weight in figures))
        table.append([slowness for slowness, _ in figures])
    row("Geometric mean", "", *(f"{geometric_mean(column):.0f}" for column in zip(*table)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["counts", "observable", "pairs", "time"])
    parser.add_argument("--plot")
    arguments = parser.parse_args()
    if arguments.part == "counts":
        counts(arguments.plot)
    else:
        {"observable": observable, "pairs": pairs, "time": times}[arguments.part]()


if __name__ == "__main__":
    main()
