"""The stage plugin and the pass, as ``transpile`` and ``PassManager`` run them."""

import os
import subprocess
import sys

import numpy as np
import pytest
import qiskit
import reference as ref
from device_checks import both
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, random_clifford
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit_aer import AerSimulator

import qiskit_markov_errors as qme
from qiskit_markov_errors._transpiler import stage


def any_fault(circuit, backend):
    return qme.CircuitChain(circuit, backend).any_fault_probability()


def line(gate, width=5):
    return GenericBackendV2(
        width,
        basis_gates=[gate, "rz", "sx", "x"],
        coupling_map=CouplingMap.from_line(width, bidirectional=gate != "ecr"),
        seed=1,
        control_flow=True,
    )


@pytest.mark.usefixtures("short_searches")
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    ("gate", "clifford"), [("cz", True), ("ecr", True), ("cx", True), ("cz", False), ("ecr", False)]
)
def test_it_is_equivalent_native_and_better(gate, clifford, level):
    backend, circuit = line(gate), random_clifford(5, seed=level).to_circuit()
    if not clifford:
        circuit.ccx(0, 2, 4)
        circuit.compose(ref.random_circuit(5, 30, level, one_qubit=["h", "t"]), inplace=True)
    plain, ours = both(circuit, backend, optimization_level=level)
    np.testing.assert_allclose(
        Operator.from_circuit(ours).data, Operator.from_circuit(plain).data, atol=1e-7
    )
    assert all(backend.target.instruction_supported(op.name, on) for op, on in ref.placed(ours))
    assert any_fault(ours, backend) < any_fault(plain, backend) * (0.9 if clifford else 1)


@pytest.mark.parametrize("device", ["torino", "sherbrooke"])
def test_deutsch_jozsa_on_a_device(device, request):
    backend = request.getfixturevalue(device)
    circuit = qme.deutsch_jozsa_circuit("x", 7, mask=0b1011011)
    plain, ours = both(circuit, backend, optimization_level=3)
    assert AerSimulator().run(ours, shots=10).result().get_counts() == {"1011011": 10}
    assert any_fault(ours, backend) < any_fault(plain, backend)
    options = {"optimization_level": 3}
    if qiskit.__version__.startswith(("2.3.", "2.4.")):
        # There Qiskit's own last choice of qubits breaks ties at random, whatever the seed.
        options["layout_method"] = "sabre"
        ours = both(circuit, backend, **options)[1]
    assert ours == both(circuit, backend, **options)[1]


@pytest.mark.parametrize(
    "options",
    [
        {"basis_gates": ["cx", "u"], "coupling_map": CouplingMap.from_line(4)},
        {"basis_gates": ["cz", "rz", "sx", "x"], "qubits_initially_zero": False},
        {"coupling_map": CouplingMap.from_line(4)},
        {"backend": AerSimulator()},
        {},
    ],
)
def test_without_error_data_it_lowers_the_two_qubit_count(options):
    circuit = ref.random_circuit(4, 80, 3, two_qubit=["cx"])
    plain, ours = both(circuit, **options)
    assert Operator.from_circuit(ours).equiv(Operator(circuit))
    assert ours.num_nonlocal_gates() < plain.num_nonlocal_gates()


def test_an_unknown_start_is_not_taken_for_zeros(monkeypatch):
    knows_state, search = set(), stage.search_candidates

    def watched(circuit, rules, settings, ends, waiting):
        knows_state.add(ends.ideal is not None)
        return search(circuit, rules, settings, ends, waiting)

    monkeypatch.setattr(stage, "search_candidates", watched)
    both(ref.ghz(3), line("cz"), qubits_initially_zero=False)
    assert knows_state == {False}
    both(ref.ghz(3), line("cz"))
    assert knows_state == {False, True}


@pytest.mark.parametrize("flow", ["if", "else", "switch", "for", "while"])
def test_blocks_are_optimised_too(flow):
    body = ref.random_circuit(3, 40, 2, one_qubit=["h", "s", "t"], two_qubit=["cx"])
    circuit, on = QuantumCircuit(4, 4), [3, 1, 2]
    circuit.x(0)
    circuit.measure(0, 0)
    if flow == "if":
        circuit.if_test((0, 1), body, on, [])
    elif flow == "else":
        circuit.if_else((0, 0), QuantumCircuit(3), body, on, [])
    elif flow == "switch":
        circuit.switch(circuit.clbits[0], [(0, QuantumCircuit(3)), (1, body)], on, [])
    elif flow == "for":
        circuit.for_loop(range(1), None, body, on, [])
    else:
        with circuit.while_loop((0, 1)):
            circuit.compose(body, on, inplace=True)
            circuit.x(0)
            circuit.measure(0, 0)
    circuit.compose(body.inverse(), on, inplace=True)
    circuit.measure([1, 2, 3], [1, 2, 3])
    plain, ours = both(circuit, line("cz", 4), optimization_level=1)
    counts = AerSimulator().run(ours, shots=50, seed_simulator=1).result().get_counts()
    assert counts == {"0000" if flow == "while" else "0001": 50}
    inside = [
        sum(b.num_nonlocal_gates() for i in c.data for b in getattr(i.operation, "blocks", ()))
        for c in (plain, ours)
    ]
    assert inside[1] < inside[0]


def test_parameters_control_flow_and_scheduling_pass_through():
    circuit = QuantumCircuit(3, 3, name="mine", metadata={"a": 1})
    circuit.x(0)
    circuit.rz(Parameter("a"), 0)
    circuit.cx(0, 2)
    circuit.measure(2, 2)
    with circuit.if_test((2, 1)):
        circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    ours = both(circuit, line("cz"))[1]
    assert (ours.name, ours.metadata) == ("mine", {"a": 1})
    assert AerSimulator().run(ours.assign_parameters([1]), shots=5).result().get_counts() == {
        "111": 5
    }
    assert "delay" in both(ref.ghz(3), line("cz"), scheduling_method="alap")[1].count_ops()
    assert not both(QuantumCircuit(2), line("cz"))[1].data


def test_the_pass_takes_every_kind_of_argument_and_respects_routing():
    model, circuit = ref.uniform_noise(0.001, 0.01), ref.random_circuit(4, 60, 1)
    manager = generate_preset_pass_manager(
        1,
        basis_gates=["cx", "rz", "sx", "x"],
        coupling_map=CouplingMap.from_line(4),
        seed_transpiler=1,
    )
    manager.post_optimization = PassManager(
        [
            qme.MinimizeErrors(
                model, initial_state=np.eye(16)[0], gate_set=["cx", "rz", "sx", "x"], seed=1
            )
        ]
    )
    ours = manager.run(circuit)
    assert Operator.from_circuit(ours).equiv(Operator(circuit))
    assert all(abs(on[0] - on[-1]) <= 1 for _, on in ref.placed(ours))
    assert (
        manager.property_set["markov_result"].after < manager.property_set["markov_result"].before
    )


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=True,
    ).stdout


def test_an_unselected_plugin_imports_nothing_heavy():
    code = """
import sys
from importlib.metadata import entry_points
entry_points(group="qiskit.transpiler.optimization")["markov"].load()()
heavy = {"numba", "qiskit_aer", "matplotlib"}
print("qiskit_markov_errors" in sys.modules, heavy & set(sys.modules))
"""
    assert python(code).strip() == "True set()"


def test_parallel_transpile_gives_the_serial_result():
    code = """
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_clifford
backend = GenericBackendV2(5, seed=1)
circuits = [random_clifford(5, seed=seed).to_circuit() for seed in range(3)]
options = dict(optimization_method="markov", optimization_level=1, seed_transpiler=1)
serial = [transpile(circuit, backend, **options) for circuit in circuits]
print(serial == transpile(circuits, backend, num_processes=2, **options))
"""
    assert python(code, QISKIT_PARALLEL="TRUE").strip() == "True"
