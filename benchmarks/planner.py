"""Time our annealing, slicing and execution of a contraction against cotengra's, in the same run.

Usage: python benchmarks/planner.py
"""

import time
import warnings

import cotengra
import numpy as np
from contraction import adder, routed, with_input
from qiskit.circuit import library
from qiskit_ibm_runtime.fake_provider import FakeTorino

import qiskit_markov_errors as qme
from qiskit_markov_errors._chains.circuit_chain import inside
from qiskit_markov_errors._methods.contraction import execution, network, plan
from qiskit_markov_errors._methods.contraction.contractor import Contractor


def seconds_and_result(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def greedy_plan(circuit, noise):
    """A first plan for the outcome of all zeros."""
    model = inside(qme.CircuitChain(circuit, noise)).chooser.model
    outputs = model.program.outputs
    contractor = Contractor(
        model.program, model.options, selected=dict.fromkeys(outputs, 0).items()
    )
    wiring = contractor.wiring()
    cut = network.split(contractor.network(wiring), wiring.qubit_of)
    return plan._measured(cut, plan._greedy(cut, 6, seed=1))


def tree_of(found):
    sizes = found.network.sizes
    names = {index: cotengra.get_symbol(place) for place, index in enumerate(sizes)}
    return cotengra.ContractionTree.from_path(
        [[names[index] for index in tensor.indices] for tensor in found.network.tensors],
        [],
        {names[index]: size for index, size in sizes.items()},
        ssa_path=[join[:2] for join in found.joins],
    ), {name: index for index, name in names.items()}


def plan_of(tree, indices, like):
    sliced = tuple(indices[name] for name in tree.sliced_inds)
    return plan._measured(like.network, tree.get_ssa_path(), sliced)


def compare(title, first):
    tree, indices = tree_of(first)
    plan._refined(first, 10)
    ours, refined = seconds_and_result(lambda: plan._refined(plan._refined(first, 200), 800))
    theirs, annealed = seconds_and_result(
        lambda: tree.simulated_anneal(tsteps=20, numiter=10, minimize="combo-60", seed=1)
    )
    works = refined.work, plan_of(annealed, indices, first).work
    print(
        f"| {title} | Annealing | {ours:.2g} s, {works[0]:.1e} | {theirs:.2g} s, {works[1]:.1e} |"
    )

    tree, indices = tree_of(refined)
    if refined.memory > 1e7:
        theirs, other = seconds_and_result(
            lambda: tree.slice_and_reconfigure(tree.max_size() // 16, minimize="combo-60")
        )
        other = plan_of(other, indices, first)
        ours, sliced = seconds_and_result(lambda: plan._sliced(refined, np.inf, other.memory))
        cells = f"{ours:.2g} s, {sliced.work:.1e} | {theirs:.2g} s, {other.work:.1e}"
        print(f"| | Slicing from {refined.memory:.0e} to {other.memory:.0e} bytes | {cells} |")

    arrays = [tensor.data for tensor in refined.network.tensors]
    ours, value = seconds_and_result(lambda: execution.contract(refined, None))
    theirs, peer = seconds_and_result(lambda: tree.contract(arrays) * refined.network.factor)
    assert np.isclose(value, peer, rtol=1e-6, atol=0)
    print(f"| | Execution | {ours:.2g} s | {theirs:.2g} s |", flush=True)


def dense_ansatz(width):
    ansatz = library.efficient_su2(width, reps=1, entanglement="full")
    return ansatz.assign_parameters(np.linspace(0.1, 3, ansatz.num_parameters))


def main():
    warnings.simplefilter("ignore")
    device = FakeTorino()
    noise = qme.NoiseSpec.from_backend(device)
    print("| Circuit | Task | Ours: time, work of the plan | cotengra |\n|---|---|---|---|")
    for title, circuit in [
        ("Adder, 64 qubits", adder(31)),
        ("QFT, 14 qubits", with_input(library.QFTGate(14).definition, [0, 3], [5])),
        ("QFT, 16 qubits", with_input(library.QFTGate(16).definition, [0, 3], [5])),
        ("Ansatz, 14 qubits", with_input(dense_ansatz(14), [0])),
    ]:
        compare(title, greedy_plan(routed(circuit, device), noise))


if __name__ == "__main__":
    main()
