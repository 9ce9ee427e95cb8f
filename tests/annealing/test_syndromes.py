"""Which errors the search takes for harmless, against state vectors."""

from itertools import product

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import NOISE, objective_of, problem_of
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator, Pauli, Statevector

import qiskit_markov_errors as qme
from qiskit_markov_errors._annealing.search.syndromes import fence_syndromes
from qiskit_markov_errors._annealing.search.writing.bases import choose_gates
from qiskit_markov_errors._annealing.search.writing.writer import write
from qiskit_markov_errors._annealing.settings import Settings


def problem_for(circuit, noise, objective, **options):
    ends = objective_of(circuit, noise, Settings(objective=objective, **options)).ends
    return problem_of(circuit, noise, ends), ends


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.text("01+-rl", min_size=3, max_size=3), st.booleans())
def test_an_error_is_harmless_exactly_if_its_syndrome_is_zero(seed, start, only_outcomes):
    """Every Pauli error, at the start, after a barrier, and after a barrier and a labelled gate."""
    parts = [ref.random_circuit(3, 6, seed + part) for part in range(3)]
    parts[0].h(range(3))
    parts[1].append(CXGate(label="fence"), [2, 0])
    if seed % 2:
        # Back to where many outcomes are impossible.
        parts[2] = parts[0].compose(parts[1]).inverse()
        parts[2].data = [gate for gate in parts[2].data if gate.label is None]
    circuit, measured = QuantumCircuit(3), [2, 0, 1][: 2 + seed % 2]
    for part in parts:
        circuit.compose(part, inplace=True)
        circuit.barrier()
    circuit.add_register(ClassicalRegister(3))
    circuit.measure(measured, measured)
    objective = "failure" if only_outcomes else "error"
    problem, ends = problem_for(circuit, {"X": 0.01}, objective, initial_state=start)
    syndromes = fence_syndromes(problem.source, problem.circuit, ends.ideal, ends.only_outcomes)

    # The start has a wire for classical data too, and the labelled gate has two legs.
    first_legs, steps = [0, 4, 9, 12], [Operator(part) for part in parts]
    state = Statevector.from_label(start)
    for time, first in enumerate(first_legs):
        rest = Operator(np.eye(8))
        for step in steps[time:]:
            rest = rest.compose(step)
        ideal = state.evolve(rest)
        for xs, zs in product(product([0, 1], repeat=3), repeat=2):
            faulty = state.evolve(Pauli((zs, xs))).evolve(rest)
            is_harmless = faulty.equiv(ideal)
            if only_outcomes:
                impossible = ideal.probabilities(measured) < 1e-9
                is_harmless = faulty.probabilities(measured)[impossible].sum() < 1e-9
            used = np.array(syndromes[first : first + 3]) * np.transpose([xs, zs])
            assert (np.bitwise_xor.reduce(used.ravel()) == 0) == is_harmless
        if time < 3:
            state = state.evolve(steps[time])


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_cost_of_the_chosen_gates_leaves_out_the_harmless_errors(seed):
    circuit = ref.random_circuit(4, 25, seed, two_qubit=["cx"])
    noise = qme.NoiseSpec().add({"ZI": 0.01, "XY": 0.02, "ZZ": 0.005}, "cx")
    noise.add({"Z": 0.002, "X": 0.001}, ref.ONE_QUBIT)
    problem, _ = problem_for(circuit, noise, "max_error")
    choice = choose_gates(problem.network, problem)
    chance = qme.CircuitChain(write(choice, problem), noise).max_error_probability(0.1)
    # The rest is the surcharge that breaks ties.
    assert choice.cost == pytest.approx(-np.log1p(-chance), abs=8e-4)


def test_a_circuit_with_a_rotation_has_no_syndromes():
    circuit = ref.ghz(2)
    assert problem_for(circuit, NOISE, "error")[0].estimates.has_syndromes
    circuit.t(0)
    assert not problem_for(circuit, NOISE, "error")[0].estimates.has_syndromes
