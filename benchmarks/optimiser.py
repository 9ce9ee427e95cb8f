"""Compare optimization_method="markov" with Qiskit's level 3 and with pytket's CliffordSimp.

Usage: python benchmarks/optimiser.py [FOLDER_OF_QASM_FILES] [--plot FILE]
The score is the fault weight, −ln P[no gate errs], worked out here from the reported errors.
"""

import argparse
import math
import time
import warnings
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from circuits import clifford_circuits, other_circuits
from equivalence import is_equivalent
from pytket.extensions.qiskit import qiskit_to_tk, tk_to_qiskit
from pytket.passes import (
    CliffordSimp,
    DecomposeBoxes,
    RemoveRedundancies,
    SequencePass,
    SynthesiseTket,
)
from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke, FakeTorino

import qiskit_markov_errors as qme


def fault_weight(circuit, target):
    """A dead gate counts as one that errs 999 times in 1,000."""
    weight = 0.0
    for instruction in circuit.data:
        if (
            instruction.name not in ("barrier", "measure", "reset")
            and not instruction.is_control_flow()
        ):
            qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
            error = target[instruction.name][qubits].error or 0
            weight -= math.log1p(-min(error * (1 + 0.5 ** len(qubits)), 0.999))
    return weight


def level_three(circuit, target, **options):
    return transpile(circuit, target=target, optimization_level=3, seed_transpiler=1, **options)


def with_pytket(circuit, target):
    """The better of CliffordSimp before level 3, and of CliffordSimp on the routed circuit."""
    weights = []
    for routed in (False, True):
        start = (
            transpile(circuit, target=target, optimization_level=1, seed_transpiler=1)
            if routed
            else circuit
        )
        converted = qiskit_to_tk(
            transpile(start, basis_gates=["cx", "h", "s", "sx", "x", "rz"], optimization_level=0)
        )
        SequencePass(
            [
                DecomposeBoxes(),
                CliffordSimp(allow_swaps=False),
                SynthesiseTket(),
                RemoveRedundancies(),
            ]
        ).apply(converted)
        weights.append(fault_weight(level_three(tk_to_qiskit(converted), target), target))
    return min(weights)


def folder_circuits(folder):
    for path in sorted(Path(folder).glob("*.qasm")) if folder else ():
        try:
            yield "folder", path.stem, qme.load_circuit(path)
        except qme.MarkovError as error:
            print(f"skipped: {error}")


def compare(backend, circuits):
    """Ratios to level 3 by family: the plugin's, that of ``anneal`` alone, and pytket's."""
    target, ratios = backend.target, defaultdict(list)
    for family, name, circuit in circuits:
        if circuit.num_qubits > target.num_qubits or circuit.has_control_flow_op():
            print(f"skipped: {name} is too wide or has control flow")
            continue
        plain = level_three(circuit, target)
        start = time.perf_counter()
        ours = level_three(circuit, target, optimization_method="markov")
        seconds, base = time.perf_counter() - start, fault_weight(plain, target)
        assert is_equivalent(ours, plain), name
        if base:
            annealed = qme.anneal(plain, target, objective="any_fault", seed=1).circuit
            mine, kept = (fault_weight(result, target) / base for result in (ours, annealed))
            theirs = with_pytket(circuit, target) / base
            ratios[family].append((mine, kept, theirs))
            assert max(mine, kept) <= 1 + 1e-9, name
            gates = f"{plain.num_nonlocal_gates()} -> {ours.num_nonlocal_gates()}"
            print(
                f"{backend.name:16}{name:22}ours {mine:.2f}  anneal {kept:.2f}  "
                f"pytket {theirs:.2f}  {gates:14}{seconds:.1f} s",
                flush=True,
            )
    return ratios


def confirm_with_aer(backend):
    simulator = AerSimulator(noise_model=NoiseModel.from_backend(backend), seed_simulator=1)
    for bits, mask in ((5, 0b11111), (9, 0b110101111)):
        circuit, rates = qme.deutsch_jozsa_circuit("x", bits, mask=mask), []
        for method in ("default", "markov"):
            counts = (
                simulator.run(
                    level_three(circuit, backend.target, optimization_method=method), shots=20_000
                )
                .result()
                .get_counts()
            )
            rates.append(1 - counts[f"{mask:0{bits}b}"] / 20_000)
        print(
            f"Aer, {backend.name}, {bits} bits: wrong answers {rates[0]:.3f} -> "
            f"{rates[1]:.3f} (±0.003)"
        )


def plot(means, path):
    from matplotlib.figure import Figure

    ax = Figure(figsize=(7, 4), layout="constrained").subplots()
    places, values = np.arange(len(means)), np.array(list(means.values()))
    ax.barh(places - 0.2, values[:, 0], 0.4, label="markov")
    ax.barh(places + 0.2, values[:, 2], 0.4, label="pytket", color="0.7")
    ax.axvline(1, color="black", linewidth=1, label="level 3")
    ax.set(
        yticks=places,
        yticklabels=list(means),
        xlabel="fault weight against level 3 (lower is better)",
    )
    ax.invert_yaxis()
    ax.figure.legend(loc="outside upper center", ncols=3, frameon=False)
    ax.figure.savefig(path, dpi=110)


def main():
    # Scores come from fault_weight, so what anneal announces about its own does not matter.
    warnings.simplefilter("ignore", qme.ApproximationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--plot")
    arguments, everything = parser.parse_args(), defaultdict(list)
    for backend in (FakeTorino(), FakeSherbrooke()):
        groups = {
            "Clifford": clifford_circuits(),
            "not Clifford": other_circuits(),
            "folder": folder_circuits(arguments.folder),
        }
        for group, circuits in groups.items():
            for family, pairs in compare(backend, circuits).items():
                everything[family] += pairs
                everything[f"all {group}"] += pairs
                everything[f"all {group}, {backend.name}"] += pairs
    means = {
        name: [geometric_mean(column) for column in zip(*pairs)]
        for name, pairs in everything.items()
    }
    for name, (ours, kept, theirs) in means.items():
        print(f"| {name} | {ours:.2f} | {kept:.2f} | {theirs:.2f} |", flush=True)
    if arguments.plot:
        plot(
            {
                name: pair
                for name, pair in means.items()
                if not name.startswith("all") and name != "folder"
            },
            arguments.plot,
        )
    confirm_with_aer(FakeTorino())


if __name__ == "__main__":
    main()
