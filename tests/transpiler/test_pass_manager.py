"""``generate_pass_manager``: placement, and the user's own noise."""

import pickle

import dill
import pytest
import reference as ref
from device_checks import (
    assert_same_operator,
    fault_weight,
    line_edges,
    make_target,
    mixed_circuit,
    off_target,
    places,
    total_weight,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import IfElseOp
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import qiskit_markov_errors as qme

BASIS = ["cz", "rz", "sx", "x"]
RING = list(CouplingMap.from_ring(6).get_edges())


def run(circuit, device, level=1, **options):
    options = {"optimization_level": level, "seed_transpiler": 1} | options
    return qme.generate_pass_manager(device, **options).run(circuit)


def edges(circuit):
    return {tuple(sorted(on)) for _, on in places(circuit) if len(on) == 2}


def all_pairs(width):
    circuit = QuantumCircuit(width)
    for first in range(width):
        for second in range(first):
            circuit.cp(0.1 + first + 0.3 * second, first, second)
        circuit.h(first)
    return circuit


@pytest.mark.usefixtures("short_searches")
@settings(max_examples=max(settings().max_examples // 4, 1))
@given(st.integers(0, 999), st.integers(0, 3), st.sampled_from(["any", "unbound"]))
def test_it_is_equivalent_valid_and_no_worse_than_the_preset(seed, level, kind):
    target, circuit = make_target(BASIS, RING, seed), mixed_circuit(4, 12, seed, kind)
    plain = transpile(circuit, target=target, optimization_level=level, seed_transpiler=1)
    ours = run(circuit, target, level)
    assert_same_operator(ours, plain)
    assert not off_target(ours, target)
    assert fault_weight(ours, target) <= fault_weight(plain, target) + 1e-12
    assert total_weight(ours, target) <= total_weight(plain, target) + 1e-12


@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize(
    ("level", "noise"), [(0, None), (1, None), (3, None), (0, {"X": 0.001}), (2, {"X": 0.001})]
)
def test_dead_edges_are_left_alone(level, noise):
    target, circuit = make_target(BASIS, RING, dead=[(2, 3)]), all_pairs(6)
    plain = transpile(circuit, target=target, optimization_level=level, seed_transpiler=1)
    ours = run(circuit, target, level, noise=noise)
    assert (2, 3) in edges(plain) - edges(ours)
    assert_same_operator(ours, plain)


def test_a_given_layout_is_kept_and_routed_around_dead_edges():
    target, order = make_target(BASIS, RING, dead=[(2, 3)]), [3, 2, 1, 0, 5, 4]
    ours = run(all_pairs(6), target, initial_layout=order)
    assert ours.layout.initial_index_layout() == order
    assert (2, 3) not in edges(ours)


@pytest.mark.parametrize(
    "options", [{}, {"initial_layout": [0, 1, 2, 3]}, {"layout_method": "trivial"}]
)
def test_control_flow_crosses_a_poor_edge_that_splits_the_device(options, capfd):
    target = make_target(BASIS, line_edges(4))
    target.add_instruction(IfElseOp, name="if_else")
    target["cz"][1, 2].error = target["cz"][2, 1].error = 0.1
    circuit = QuantumCircuit(4, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 3)
        circuit.x(1)
    circuit.measure(3, 1)
    ours = run(circuit, target, 2, **options)
    assert AerSimulator().run(ours, shots=3).result().get_counts() == {"11": 3}
    assert "panicked" not in capfd.readouterr().err


def test_an_idle_qubit_need_not_fit_between_the_poor_edges(capfd):
    target = make_target(BASIS, line_edges(7))
    target["cz"][2, 3].error = target["cz"][3, 2].error = 0.1
    circuit = QuantumCircuit(5).compose(all_pairs(3), [0, 2, 4])
    ours = run(circuit, target)
    assert_same_operator(ours, QuantumCircuit(7).compose(circuit))
    assert (2, 3) not in edges(ours)
    assert "panicked" not in capfd.readouterr().err


def test_gates_that_stay_on_dead_edges_are_announced():
    target = make_target(BASIS, line_edges(4), dead=[(1, 2)])
    with pytest.warns(UserWarning, match=r"dead edges.*cz\[[12], [12]\].*generate_pass_manager"):
        transpile(all_pairs(4), target=target, optimization_method="markov", seed_transpiler=1)
    with pytest.warns(UserWarning, match="dead edges.*has room"):
        assert (1, 2) in edges(run(all_pairs(4), target))


@pytest.mark.parametrize("level", [1, 3])
def test_the_users_noise_decides_where_the_circuit_goes(level):
    target, circuit = make_target(BASIS, line_edges(7)), all_pairs(3).measure_all(inplace=False)
    for good in ({0, 1, 2}, {4, 5, 6}):
        noise = qme.NoiseSpec()
        for edge in line_edges(7):
            noise.add({"XX": 0.001 if good >= set(edge) else 0.05}, "cz", qubits=edge)
        assert set(run(circuit, target, level, noise=noise).layout.final_index_layout()) == good
    assert target["cz"][0, 1].error > 0.002


def test_bad_readouts_are_avoided():
    noise = qme.NoiseSpec().add({"XX": 0.01}, "cz").add_readout(0.01)
    noise.add_readout(0.3, qubits=[0, 1, 5])
    ours = run(all_pairs(3).measure_all(inplace=False), make_target(BASIS, RING), noise=noise)
    assert set(ours.layout.final_index_layout()) == {2, 3, 4}


def test_a_device_with_its_full_noise(torino):
    circuit, noise = all_pairs(4), qme.NoiseSpec.from_backend(torino)
    options = {"seed_transpiler": 1, "scheduling_method": "alap"}
    plain, ours = (
        transpile(circuit, torino, **options),
        run(circuit, torino, 2, noise=noise, **options),
    )
    assert "delay" in ours.count_ops()
    assert len(ours.op_start_times) == len(ours.data)
    assert qme.CircuitChain(ours, noise).fidelity() > qme.CircuitChain(plain, noise).fidelity()


def test_the_same_seed_gives_the_same_circuit_in_a_copy_and_in_a_batch():
    circuit = all_pairs(4)
    manager = qme.generate_pass_manager(
        make_target(BASIS, RING), noise={"X": 0.01}, optimization_level=1, seed_transpiler=5
    )
    first = manager.run(circuit)
    assert manager.run([ref.ghz(3), circuit])[1] == first
    assert pickle.loads(dill.dumps(manager)).run(circuit) == first


def test_a_backend_without_a_coupling_map():
    circuit = ref.random_circuit(3, 40, 1, two_qubit=["cx"])
    ours = run(circuit, AerSimulator(), noise={"X": 0.01})
    assert_same_operator(ours, circuit)
    assert ours.size() < circuit.size()


def test_noise_that_misses_the_devices_gates_is_announced():
    with pytest.warns(qme.NoiseMismatchWarning, match="cz"):
        run(ref.ghz(3), make_target(BASIS, RING), noise=qme.NoiseSpec().add({"XX": 0.1}, "cx"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"backend": "torino"}, "backend must be"),
        ({"noise": 0.1}, "noise must be"),
        ({"optimization_level": 4}, "from 0 to 3"),
        ({"optimization_method": "default"}, "generate_preset_pass_manager"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(qme.InvalidArgumentError, match=words):
        qme.generate_pass_manager(**{"backend": make_target(BASIS, RING)} | options)
