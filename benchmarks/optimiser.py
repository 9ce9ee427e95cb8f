"""Compare the plugin and generate_pass_manager with Qiskit's own levels, and with pytket.

Usage: python benchmarks/optimiser.py [QASM_FOLDER] [--plot FILE] [--pytket] [--only NAME …]
Figures are ratios to Qiskit's result for the same level and seed, so lower is better. The fault
weight, −ln P[no gate errs], is worked out here from the reported errors.
"""

import argparse
import math
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from circuits import clifford_circuits, general_circuits
from equivalence import is_equivalent
from qiskit import transpile
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay, RemoveBarriers
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke, FakeTorino

import qiskit_markov_errors as qme

ALL_GENERAL, ALL_CLIFFORD = "**All that are no Cliffords**", "**All Cliffords**"
COLUMNS = [
    "plugin",
    "with waiting",
    "plugin, level 2",
    "with waiting",
    "`generate_pass_manager`",
    "with waiting",
]
DEVICES = {"Torino": FakeTorino, "Sherbrooke": FakeSherbrooke}
EXACT = {
    "cdkm_ripple_carry_adder-8": "failure",
    "multiplier-8": "failure",
    "grover-5": "fidelity",
    "qft-8": "fidelity",
    "qaoa-8": "fidelity",
    "excitations-8*": "fidelity",
}


@cache
def backend_named(device):
    return DEVICES[device]()


def indices(circuit, instruction):
    return tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)


def fault_weight(circuit, target):
    """A dead gate counts as one that errs 999 times in 1,000."""
    weight = 0.0
    for instruction in circuit.data:
        if instruction.name not in ("barrier", "measure", "reset"):
            qubits = indices(circuit, instruction)
            error = target[instruction.name][qubits].error or 0
            weight -= math.log1p(-min(error * (1 + 0.5 ** len(qubits)), 0.999))
    return weight


def scheduled(circuit, target):
    passes = [ALAPScheduleAnalysis(target=target), PadDelay(target=target)]
    return PassManager(passes).run(circuit)


def waiting_weight(circuit, target):
    """t/(4·T1) + t/(2·T2) for each delay of Qiskit's schedule after a qubit's first gate."""
    circuit, weight, started = scheduled(circuit, target), 0.0, set()
    for instruction in circuit.data:
        if instruction.name == "barrier":
            continue
        qubits = indices(circuit, instruction)
        if instruction.name != "delay":
            started.update(qubits)
        elif qubits[0] in started:
            known = target.qubit_properties[qubits[0]]
            rate = 1 / (4 * known.t1) + 1 / (2 * min(known.t2, 2 * known.t1))
            weight += instruction.operation.duration * target.dt * rate
    return weight


def ratios(ours, plain, target):
    """The ratio of the fault weights, without waiting and with it."""
    gates = np.array([fault_weight(circuit, target) for circuit in (ours, plain)])
    both = gates + [waiting_weight(circuit, target) for circuit in (ours, plain)]
    return [gates[0] / gates[1], both[0] / both[1]]


def fitted(circuit, target, level=3, method=None):
    return transpile(
        circuit,
        target=target,
        optimization_level=level,
        optimization_method=method,
        seed_transpiler=1,
    )


def folder_circuits(folder):
    for path in sorted(Path(folder).glob("*.qasm")) if folder else ():
        try:
            yield "folder", path.stem, qme.load_circuit(path)
        except qme.MarkovError as error:
            print(f"skipped: {error}")


def cases(folder):
    """The device, the rows of the summary that the case counts toward, its name and its circuit."""
    circuits = [((group, ALL_GENERAL), *rest) for group, *rest in general_circuits()]
    circuits += [((family, ALL_CLIFFORD), *rest) for family, *rest in clifford_circuits()]
    circuits += [((group,), *rest) for group, *rest in folder_circuits(folder)]
    for groups, name, circuit in circuits:
        for device in DEVICES:
            fits = circuit.num_qubits <= backend_named(device).num_qubits
            if fits and not circuit.has_control_flow_op():
                yield device, groups, name, circuit


def row(*cells):
    texts = [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def summary(by_group, columns):
    """Print and return the geometric means."""
    header("Circuits", *columns)
    means = {}
    for group in sorted(by_group, key=lambda name: name.startswith("**")):
        means[group] = [geometric_mean(column) for column in zip(*by_group[group])]
        row(group, *means[group])
    return means


class Measured(NamedTuple):
    gates: str
    figures: list
    is_equivalent: bool
    exact: list


def measure(case):
    device, _, name, circuit = case
    warnings.filterwarnings("ignore", ".* on dead edges")
    target = backend_named(device).target
    plain = fitted(circuit, target)
    if not fault_weight(plain, target):
        return None
    ours = fitted(circuit, target, method="markov")
    placed = qme.generate_pass_manager(target, seed_transpiler=1).run(circuit)
    level_two = fitted(circuit, target, 2, "markov"), fitted(circuit, target, 2)
    pairs = [(ours, plain), level_two, (placed, plain)]
    exact = []
    if name in EXACT:
        exact = [score_exactly(result, device, EXACT[name]) for result in (plain, ours, placed)]
    return Measured(
        f"{plain.num_nonlocal_gates()} → {ours.num_nonlocal_gates()}",
        [ratio for pair in pairs for ratio in ratios(*pair, target)],
        # Level 3 may drop an angle of 1e-6 that we keep, as level 1 does.
        all(is_equivalent(a, b) or is_equivalent(a, fitted(circuit, target, 1)) for a, b in pairs),
        exact,
    )


def score_exactly(circuit, device, quantity):
    """Under the device's whole noise after scheduling: gates, readouts, T1 and T2."""
    backend = backend_named(device)
    if quantity == "fidelity":
        circuit = circuit.remove_final_measurements(inplace=False)
    noise = qme.NoiseSpec.from_backend(backend)
    chain = qme.CircuitChain(scheduled(circuit, backend.target), noise, max_work=2e11)
    try:
        return f"{chain.fidelity() if quantity == 'fidelity' else chain.failure_probability():.3f}"
    except qme.ChainTooLargeError:
        return "out of reach"


def compare(listed, workers):
    """Print the tables. Returns the means, and the cases that are wrong or worse than Qiskit's."""
    header("Circuit", "Device", "Two-qubit gates", *COLUMNS, "Equivalent")
    by_group, exact, wrong = defaultdict(list), [], []
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        for (device, groups, name, _), found in zip(listed, pool.map(measure, listed)):
            if found is None:
                continue
            row(name, device, found.gates, *found.figures, "yes" if found.is_equivalent else "NO")
            if not found.is_equivalent or max(found.figures) > 1.001:
                wrong.append(f"{name} on {device}")
            for group in groups:
                by_group[group].append(found.figures)
            if found.exact:
                exact.append((name, device, EXACT[name], *found.exact))
    means = summary(by_group, COLUMNS)
    header("Circuit", "Device", "Exact", "Level 3", "plugin", "`generate_pass_manager`")
    for cells in exact:
        row(*cells)
    return means, wrong


def with_pytket(circuit, target):
    """What level 3 makes of each of pytket's pipelines, run before routing or after it."""
    from pytket import passes
    from pytket.extensions.qiskit import qiskit_to_tk, tk_to_qiskit

    routed = fitted(circuit, target, 1)
    pipelines = {
        "CliffordSimp": (circuit, [passes.CliffordSimp()]),
        "FullPeepholeOptimise": (circuit, [passes.FullPeepholeOptimise()]),
        "GreedyPauliSimp": (circuit, [passes.GreedyPauliSimp(), passes.FullPeepholeOptimise()]),
        "CliffordSimp, routed": (routed, [passes.CliffordSimp(allow_swaps=False)]),
        "FullPeepholeOptimise, routed": (routed, [passes.FullPeepholeOptimise(allow_swaps=False)]),
    }
    basis = ["cx", "h", "s", "x", "rx", "rz"]
    for name, (start, steps) in pipelines.items():
        simple = transpile(RemoveBarriers()(start), basis_gates=basis, optimization_level=0)
        converted = qiskit_to_tk(simple)
        converted.remove_blank_wires()
        tidy = [passes.SynthesiseTket(), passes.RemoveRedundancies()]
        passes.SequencePass([*steps, *tidy], strict=False).apply(converted)
        # A final permutation is free for pytket, as it is for level 3.
        yield name, fitted(tk_to_qiskit(converted, perm_warning=False), target)


def compare_pytket(listed):
    header("Circuit", "Device", "pytket", "with waiting", "Best pipeline")
    by_group = defaultdict(list)
    for device, groups, name, circuit in listed:
        target = backend_named(device).target
        plain = fitted(circuit, target)
        if not fault_weight(plain, target):
            continue
        results = dict(with_pytket(circuit, target))
        best = min(results, key=lambda pipeline: fault_weight(results[pipeline], target))
        figures = ratios(results[best], plain, target)
        row(name, device, *figures, best)
        for group in groups:
            by_group[group].append(figures)
    summary(by_group, ["pytket", "with waiting"])


def plot(means, path):
    from matplotlib.figure import Figure

    means = {name: values for name, values in means.items() if not name.startswith("**")}
    ax = Figure(figsize=(8, 4), layout="constrained").subplots()
    places, values = np.arange(len(means)), np.array(list(means.values()))
    ax.barh(places - 0.2, values[:, 0], 0.4, label="plugin")
    ax.barh(places + 0.2, values[:, 4], 0.4, label="generate_pass_manager")
    ax.axvline(1, color="black", linewidth=1, label="level 3")
    ax.set(yticks=places, yticklabels=list(means))
    ax.set_xlabel("fault weight against level 3 (lower is better)")
    ax.invert_yaxis()
    ax.figure.legend(loc="outside upper center", ncols=3, frameon=False)
    ax.figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--plot")
    parser.add_argument("--pytket", action="store_true", help="measure pytket instead")
    parser.add_argument("--only", nargs="+", help="the names of the circuits to run")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    listed = list(cases(arguments.folder))
    if arguments.only:
        listed = [case for case in listed if case[2] in arguments.only]
    if arguments.pytket:
        compare_pytket(listed)
        return
    means, wrong = compare(listed, arguments.workers)
    if arguments.plot:
        plot(means, arguments.plot)
    if wrong:
        raise SystemExit(f"Not equivalent, or worse than Qiskit's: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
