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
from qiskit.quantum_info import Clifford, Operator, Statevector
from scipy.linalg import expm

import qiskit_markov_errors as qme
from qiskit_markov_errors._algebra.matrices import pauli_basis
from qiskit_markov_errors._annealing.network import euler
from qiskit_markov_errors._annealing.network.decode import decode, plan_gates
from qiskit_markov_errors._annealing.network.fresh.steiner import gathering_cost, lowest, trees_of
from qiskit_markov_errors._annealing.network.moves import paths, window
from qiskit_markov_errors._annealing.network.moves.classes import LINE, classes
from qiskit_markov_errors._annealing.network.moves.ports import graph_of, network_of
from qiskit_markov_errors._annealing.network.moves.proposal import Conditions
from qiskit_markov_errors._annealing.network.moves.sweep import new_tools, sweep
from qiskit_markov_errors._annealing.network.nodes import ENTANGLER, FENCE, follow
from qiskit_markov_errors._annealing.network.notice import CompileNotice
from qiskit_markov_errors._annealing.network.one_qubit import Z, one_qubit
from qiskit_markov_errors._annealing.network.phase import identity_phase
from qiskit_markov_errors._annealing.network.steps import Entangler, Local

seeds = st.integers(0, 10**6)
HOME = tuple(frozenset(axis << 2 * lane for axis in (1, 2, 3)) for lane in range(3))


@cache
def next_classes(lanes):
    """Each lane is its set of three Paulis. These are the classes one entangler on a line away."""
    found = []
    for low in (0, 1):
        for p, q in product(lanes[low], lanes[low + 1]):
            first = frozenset(r if r == p else r ^ q for r in lanes[low])
            second = frozenset(r if r == q else r ^ p for r in lanes[low + 1])
            found.append((*lanes[:low], first, second, *lanes[low + 2 :]))
    return found


def still_waiting(lanes, paulis):
    """The Paulis must be visited in their order."""
    while paulis and any(paulis[0] in lane for lane in lanes):
        paulis = paulis[1:]
    return paulis


def shortest_way_home(lanes, paulis):
    level, length = {(lanes, still_waiting(lanes, paulis))}, 0
    while (HOME, ()) not in level:
        level = {(to, still_waiting(to, left)) for at, left in level for to in next_classes(at)}
        length += 1
    return length


def lanes_of(state):
    return tuple(frozenset(lane[1:]) for lane in classes(False).paulis[state].tolist())


def test_the_numbering_is_that_of_the_clifford_group():
    for unitary, clifford in zip(one_qubit().unitaries, qme.clifford_group(1), strict=True):
        assert Operator(unitary).equiv(Operator(clifford))


@settings(max_examples=8)
@given(st.integers(0, 6719), st.integers(1, 63))
def test_the_tables_of_classes(state, pauli):
    tables = classes(False)
    assert len(tables.steps) == 6720
    assert {lanes_of(to) for to in tables.steps[state, :LINE]} == set(next_classes(lanes_of(state)))
    assert tables.routes[0, state, pauli]["distance"] == shortest_way_home(
        lanes_of(state), (pauli,)
    )


@numba.njit
def found_length(tables, room, limits, levels, random):
    return paths.find_path(tables, room, np.ones(1), limits, levels, random)


@settings(max_examples=12)
@given(seeds)
def test_the_search_finds_a_path_exactly_if_there_is_one(seed):
    rng, tables, state, paulis = np.random.default_rng(seed), classes(False), 0, []
    for generator in rng.integers(LINE, size=5):
        state = tables.steps[state, generator]
        paulis.append(int(rng.choice(tables.paulis[state, :, 1:].ravel())))
    room, levels = window.new_window(), paths.new_levels()
    room.outline[["width", "num_generators", "start", "num_stops"]] = (3, LINE, state, 5)
    room.stops["pauli"][:5], room.stops["after"][:5] = paulis, [2, 4, 8, 16, 0]
    least = shortest_way_home(lanes_of(state), tuple(paulis[::-1]))
    for length, expected in ((least - 1, paths.NOT_FOUND), (least, least)):
        limits = paths.Limits(length, 99.0, 10**7)
        assert found_length(tables, room, limits, levels, np.array([seed], np.uint64)) == expected
    waiting, walk = tuple(paulis[::-1]), [lanes_of(s) for s in levels["state"][: least + 1]]
    for place, lanes in enumerate(walk):
        assert place == 0 or lanes in next_classes(walk[place - 1])
        waiting = still_waiting(lanes, waiting)
    assert (walk[-1], waiting) == (HOME, ())


def plain_cost(network, problem):
    costs, edges = problem.prices.costs, list(problem.palette.pairs)
    labels, last, total = [[] for _ in range(network.num_wires)], {}, 0.0
    for node in network.nodes:
        axes = follow(node, labels, network.posts)
        if node.kind == ENTANGLER:
            edge = edges.index(node.wires)
            total += costs.entangler[edge, *axes, 0]
            ports = zip(node.wires, costs.roles[edge], node.labels, node.labels)
        elif node.kind == FENCE:
            sides = network.posts[node.number :, :, Z]
            ports = [(wire, 0, *side) for wire, side in zip(node.wires, sides)]
        else:
            total += costs.rotation[node.wires[0], 0, axes[0]]
            ports = [(node.wires[0], costs.rotation_roles[node.wires[0]], *node.labels * 2)]
        for wire, role, before, after in ports:
            if wire in last and wire < len(costs.link):
                total += costs.link[wire, last[wire][0], role, int(last[wire][1] == before)]
            last[wire] = (role, after)
    return total


@given(seeds, st.integers(0, 3))
def test_a_sweep_adds_up_the_costs_and_cold_moves_never_raise_them(seed, count):
    circuit = line_circuit(5, 20, seed)
    circuit.barrier(1, 2)
    circuit.compose(line_circuit(5, 20, seed + 1), inplace=True)
    problem = problem_of(circuit, NOISE)
    network, costs = problem.encoding.network, problem.prices.costs
    graph = graph_of(network, [False] * len(problem.encoding.visits), costs, seed)
    history = [plain_cost(network, problem)]
    for _ in range(5):
        history.append(sweep(graph, costs, new_tools(costs), Conditions(0.0, False), count))
        assert history[-1] == pytest.approx(plain_cost(network_of(graph), problem))
    assert (np.diff(history) < 1e-12).all()
    assert (history[-1] < 0.999 * history[0]) == (count > 0)


@settings(max_examples=10)
@given(seeds)
def test_the_cost_of_the_frames_is_the_fault_weight_of_the_circuit(seed):
    problem = problem_of(line_circuit(4, 20, seed, turns=0), NOISE)
    plan = plan_gates(problem.encoding.network, problem)
    chance = qme.CircuitChain(decode(plan, problem), NOISE).any_fault_probability()
    # The rest is the surcharge that breaks ties.
    assert plan.cost == pytest.approx(-np.log1p(-chance), rel=2e-3)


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
            plain.unitary(unitaries[steps[-1].element], on)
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
