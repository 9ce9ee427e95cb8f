"""The tables and kernels of the network annealer, each against a short plain twin."""

import sys
from functools import cache
from itertools import combinations, product

import numba
import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import NOISE, line_circuit, problem_of
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Clifford, Operator, Statevector
from scipy.linalg import expm

import qiskit_markov_errors as qme
from qiskit_markov_errors._algebra.matrices import pauli_basis
from qiskit_markov_errors._annealing.search import euler
from qiskit_markov_errors._annealing.search.entangler import IMAGES, IS_NEGATED, entangler_action
from qiskit_markov_errors._annealing.search.fresh.steiner import gathering_cost, lowest, trees_of
from qiskit_markov_errors._annealing.search.legs import linked
from qiskit_markov_errors._annealing.search.moves import paths, window
from qiskit_markov_errors._annealing.search.moves.cosets import LINE, cosets
from qiskit_markov_errors._annealing.search.moves.proposal import Conditions
from qiskit_markov_errors._annealing.search.moves.sweep import new_tools, sweep
from qiskit_markov_errors._annealing.search.network import ENTANGLER, FENCE, follow
from qiskit_markov_errors._annealing.search.notice import CompileNotice
from qiskit_markov_errors._annealing.search.one_qubit import AXES, X, Z, one_qubit
from qiskit_markov_errors._annealing.search.primitives import Entangler, Local
from qiskit_markov_errors._annealing.search.writing.bases import choose_gates
from qiskit_markov_errors._annealing.search.writing.phase import identity_phase
from qiskit_markov_errors._annealing.search.writing.writer import write

seeds = st.integers(0, 10**6)
IDENTITY = tuple(frozenset(axis << 2 * frame for axis in (1, 2, 3)) for frame in range(3))


@cache
def next_cosets(frames):
    """Each frame is its set of three Paulis. These are the cosets one entangler on a line away."""
    found = []
    for low in (0, 1):
        for p, q in product(frames[low], frames[low + 1]):
            first = frozenset(r if r == p else r ^ q for r in frames[low])
            second = frozenset(r if r == q else r ^ p for r in frames[low + 1])
            found.append((*frames[:low], first, second, *frames[low + 2 :]))
    return found


def still_waiting(frames, paulis):
    """The Paulis must be visited in their order."""
    while paulis and any(paulis[0] in frame for frame in frames):
        paulis = paulis[1:]
    return paulis


def shortest_path(frames, paulis):
    level, length = {(frames, still_waiting(frames, paulis))}, 0
    while (IDENTITY, ()) not in level:
        level = {(to, still_waiting(to, left)) for at, left in level for to in next_cosets(at)}
        length += 1
    return length


def frames_of(state):
    return tuple(frozenset(frame[1:]) for frame in cosets(False).frames[state].tolist())


def test_the_numbering_is_that_of_the_clifford_group():
    for unitary, clifford in zip(one_qubit().unitaries, qme.clifford_group(1), strict=True):
        assert Operator(unitary).equiv(Operator(clifford))


def test_the_rule_of_an_entangler_is_conjugation_by_its_matrix():
    basis = pauli_basis(2)
    assert Operator(entangler_action(Z, X).matrix) == Operator(CXGate())
    for *axes, index in product(AXES, AXES, range(16)):
        gate, sign = entangler_action(*axes).matrix, (-1) ** IS_NEGATED[*axes, index]
        np.testing.assert_allclose(gate @ basis[index] @ gate, sign * basis[IMAGES[*axes, index]])


@settings(max_examples=8)
@given(st.integers(0, 6719), st.integers(1, 63))
def test_the_tables_of_cosets(state, pauli):
    tables = cosets(False)
    assert len(tables.after) == 6720
    assert {frames_of(to) for to in tables.after[state, :LINE]} == set(
        next_cosets(frames_of(state))
    )
    assert tables.routes[0, state, pauli]["distance"] == shortest_path(frames_of(state), (pauli,))


@numba.njit
def found_length(tables, room, limits, stack, random):
    return paths.find_path(tables, room, np.ones(1), limits, stack, random)


@settings(max_examples=12)
@given(seeds)
def test_the_search_finds_a_path_exactly_if_there_is_one(seed):
    rng, tables, state, paulis = np.random.default_rng(seed), cosets(False), 0, []
    for generator in rng.integers(LINE, size=5):
        state = tables.after[state, generator]
        paulis.append(int(rng.choice(tables.frames[state, :, 1:].ravel())))
    room, stack = window.new_window(), paths.new_stack()
    room.header[["width", "num_generators", "start", "num_rotations"]] = (3, LINE, state, 5)
    room.rotations["index"][:5], room.rotations["follows"][:5] = paulis, [2, 4, 8, 16, 0]
    least = shortest_path(frames_of(state), tuple(paulis[::-1]))
    for length, expected in ((least - 1, window.NONE), (least, least)):
        limits = paths.Limits(length, 99.0, 10**7)
        assert found_length(tables, room, limits, stack, np.array([seed], np.uint64)) == expected
    waiting, walk = tuple(paulis[::-1]), [frames_of(s) for s in stack["coset"][: least + 1]]
    for place, frames in enumerate(walk):
        assert place == 0 or frames in next_cosets(walk[place - 1])
        waiting = still_waiting(frames, waiting)
    assert (walk[-1], waiting) == (IDENTITY, ())


def plain_cost(network, problem):
    costs, edges = problem.estimates, list(problem.natives.pairs)
    frames, last, total = [[] for _ in range(network.num_wires)], {}, 0.0
    for node in network.nodes:
        axes = follow(node, frames, network.fence_frames)
        if node.kind == ENTANGLER:
            edge = edges.index(node.wires)
            total += costs.entangler[edge, *axes, 0]
            legs = zip(node.wires, costs.forms[edge], node.paulis, node.paulis)
        elif node.kind == FENCE:
            sides = network.fence_frames[node.number :, :, Z]
            legs = [(wire, 0, *side) for wire, side in zip(node.wires, sides)]
        else:
            total += costs.rotation[node.wires[0], 0, axes[0]]
            legs = [(node.wires[0], costs.rotation_forms[node.wires[0]], *node.paulis * 2)]
        for wire, form, before, after in legs:
            if wire in last and wire < len(costs.between):
                total += costs.between[wire, last[wire][0], form, int(last[wire][1] == before)]
            last[wire] = (form, after)
    return total


@given(seeds, st.integers(0, 3))
def test_a_sweep_adds_up_the_costs_and_cold_moves_never_raise_them(seed, count):
    circuit = line_circuit(5, 20, seed)
    circuit.barrier(1, 2)
    circuit.compose(line_circuit(5, 20, seed + 1), inplace=True)
    problem = problem_of(circuit, NOISE)
    network, costs = problem.network, problem.estimates
    net = linked(network, costs, seed)
    history = [plain_cost(network, problem)]
    for _ in range(5):
        history.append(sweep(net, costs, new_tools(costs), Conditions(0, 0.0, 0.0, False), count))
        assert history[-1] == pytest.approx(plain_cost(net.unlinked(), problem))
    assert (np.diff(history) < 1e-12).all()
    assert (history[-1] < 0.999 * history[0]) == (count > 0)


@settings(max_examples=10)
@given(seeds)
def test_the_cost_of_the_chosen_gates_is_the_fault_weight_of_the_circuit(seed):
    problem = problem_of(line_circuit(4, 20, seed, turns=0), NOISE)
    choice = choose_gates(problem.network, problem)
    chance = qme.CircuitChain(write(choice, problem), NOISE).any_fault_probability()
    # The rest is the surcharge that breaks ties.
    assert choice.cost == pytest.approx(-np.log1p(-chance), rel=2e-3)


@numba.njit
def cost_to_gather(trees, support, goal):
    return gathering_cost(trees, support, goal)


@given(seeds)
def test_gathering_costs_on_a_tree(seed):
    rng, weights = np.random.default_rng(seed), np.zeros((7, 7))
    for wire in range(1, 7):
        other = rng.integers(wire)
        weights[wire, other] = weights[other, wire] = 1
    support, goal = int(rng.integers(1, 128)), int(rng.choice([0, 1, 8]))
    size = min(
        count
        for count in range(1, 8)
        for wires in combinations(range(7), count)
        if not (support | goal) & ~sum(1 << wire for wire in wires)
        and weights[np.ix_(wires, wires)].sum() == 2 * (count - 1)
    )
    assert cost_to_gather(trees_of(weights), support, goal) == 2 * size - support.bit_count() - 1


@given(seeds, st.integers(0, 3))
def test_three_turns_are_the_same_matrix_with_the_fewest_true_rotations(seed, count):
    def matrix(turns):
        steps = [expm(-0.5j * angle * pauli_basis(1)[axis]) for axis, angle in turns]
        return np.linalg.multi_dot([np.eye(2), *steps[::-1]])

    rng = np.random.default_rng(seed)
    turns = [(int(axis), rng.uniform(0.1, 1.4)) for axis in rng.permutation([1, 2, 3])[:count]]
    turns += [(int(rng.integers(1, 4)), np.pi / 2 * rng.integers(8)) for _ in range(3)]
    found = euler.three_turns(turns, tuple(rng.integers(1, 4, 2).tolist()), 1e-9)
    np.testing.assert_allclose(matrix(found), matrix(turns), atol=1e-12)
    assert sum(abs(np.sin(2 * angle)) > 1e-9 for _, angle in found) == count


@given(seeds)
def test_the_phase_of_a_wide_identity(seed):
    """Seven qubits are checked against the matrix, and then spread over three words of bits."""
    rng, unitaries = np.random.default_rng(seed), one_qubit().unitaries
    circuit = ref.random_circuit(7, 80, seed, two_qubit=["cz"])
    circuit.compose(Clifford(circuit).adjoint().to_circuit(), inplace=True)
    circuit = transpile(circuit, basis_gates=["cz", "u"], optimization_level=0)
    places, steps, plain = rng.choice(150, 7, replace=False).tolist(), [], QuantumCircuit(7)
    for operation, on in ref.placed(circuit):
        if len(on) == 2:
            steps.append(Entangler(places[on[0]], places[on[1]], Z, Z))
            plain.cz(*on)
        else:
            overlaps = np.einsum("nij,ij->n", unitaries.conj(), operation.to_matrix())
            steps.append(Local(places[on[0]], int(np.abs(overlaps).argmax())))
            plain.unitary(unitaries[steps[-1].clifford], on)
    assert np.exp(1j * identity_phase(steps, 150)) == pytest.approx(Statevector(plain).data[0])


@pytest.mark.parametrize("is_terminal", [False, True])
def test_compiling_is_announced_once_and_only_on_a_terminal(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with numba.core.event.install_listener("numba:compile", CompileNotice()):
        numba.njit(lambda: 1)()
        assert not capsys.readouterr().err
        for _ in range(2):
            numba.njit(lowest.py_func)(4)
    assert capsys.readouterr().err.count("is compiling") == is_terminal
