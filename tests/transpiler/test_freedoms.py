"""``preserve``, ``approximate``, structure and decoupling, in the pass manager and the pass."""

import re
from itertools import combinations

import numpy as np
import pytest
import reference as ref
from device_checks import fault_weight, line_edges, make_target, off_target, places, total_weight
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import preserving, result_of, sparse_circuit
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import IfElseOp, Reset
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import (
    CouplingMap,
    InstructionProperties,
    PassManager,
    generate_preset_pass_manager,
)

import qiskit_markov_errors as qme
from qiskit_markov_errors._annealing.search import cooling
from qiskit_markov_errors._transpiler import pass_manager

BASIS = ["cz", "rz", "sx", "x"]
KINDS = ["state", "counts", "observables"]
few = settings(max_examples=max(settings().max_examples // 2, 1))


def line(width, seed=0):
    target = make_target(BASIS, line_edges(width), seed)
    target.add_instruction(Reset(), {(qubit,): None for qubit in range(width)})
    target.add_instruction(IfElseOp, name="if_else")
    return target


def run(circuit, device, level=1, **options):
    options = {"optimization_level": level, "seed_transpiler": 1} | options
    return qme.generate_pass_manager(device, **options).run(circuit)


def miss(circuit, noise, ideal):
    """The total variation from ideal probabilities, which come from Qiskit."""
    found = qme.CircuitChain(circuit, noise).outcome_probabilities()
    return sum(abs(found.get(key, 0) - ideal.get(key, 0)) for key in {*found, *ideal}) / 2


def fourier_of_wave(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for qubit in range(width):
        circuit.p(2 * np.pi * 5.3 * 2.0 ** (qubit - width), qubit)
    return circuit.compose(synth_qft_full(width))


@pytest.mark.usefixtures("short_searches")
@few
@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.integers(0, 3), st.booleans())
def test_the_pass_manager_keeps_the_result_and_is_no_worse(seed, kind, level, unbound):
    target = line(4, seed)
    circuit, preserve = preserving(kind, sparse_circuit(4, 18, seed, unbound=unbound), seed)
    found = run(circuit, target, level, preserve=preserve)
    ends = found.layout.final_index_layout()
    np.testing.assert_allclose(
        result_of(found, preserve, ends), result_of(circuit, preserve), atol=1e-6
    )
    assert not off_target(found, target)
    plain = transpile(circuit, target=target, optimization_level=level, seed_transpiler=1)
    assert set(found.parameters) >= set(plain.parameters)
    assert total_weight(found, target) <= total_weight(plain, target) + 1e-12


@pytest.mark.usefixtures("short_searches")
@few
@given(st.integers(0, 10**6), st.sampled_from(["state", "counts"]))
def test_the_pass_manager_keeps_the_result_of_a_dynamic_circuit(seed, kind):
    circuit, preserve = preserving(kind, sparse_circuit(3, 18, seed, fences=True), seed)
    found = run(circuit, line(3, seed), preserve=preserve)
    ends = found.layout.final_index_layout()
    np.testing.assert_allclose(
        result_of(found, preserve, ends), result_of(circuit, preserve), atol=1e-6
    )


def test_an_observable_sees_the_phases_before_a_final_measurement():
    circuit, observable = QuantumCircuit(2, 2), SparsePauliOp("XX")
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.rz(0.7, 1)
    circuit.measure([0, 1], [0, 1])
    found = run(circuit, line(3), 2, preserve=observable)
    state = Statevector(found.remove_final_measurements(inplace=False))
    assert state.expectation_value(observable.apply_layout(found.layout)) == pytest.approx(
        np.cos(0.7)
    )


def test_the_pass_follows_an_observable_through_the_layout():
    target, observable = line(4), SparsePauliOp(["IIXZ", "IIIX"], [1.0, 0.5])
    circuit = fourier_of_wave(4)
    manager = generate_preset_pass_manager(1, target=target, seed_transpiler=1)
    plain = manager.run(circuit)
    minimize = qme.MinimizeErrors(target, preserve=observable, iterations=2000, seed=1)
    manager.post_optimization = PassManager([minimize])
    found = manager.run(circuit)
    value = Statevector(found).expectation_value(observable.apply_layout(found.layout))
    assert value == pytest.approx(Statevector(circuit).expectation_value(observable))
    assert fault_weight(found, target) < fault_weight(plain, target)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preserve": "counts"}, "needs measurements"),
        ({"preserve": "ZZZ"}, "on 3 qubits"),
        ({"preserve": "state", "qubits_initially_zero": False}, "all zeros"),
        ({"approximate": "yes"}, "True or False"),
    ],
)
def test_what_has_no_meaning_is_refused(options, words):
    with pytest.raises(qme.InvalidArgumentError, match=words):
        run(ref.ghz(2), line(3), **options)


def test_each_freedom_lowers_the_exact_miss_and_the_approximation_is_told():
    target, bare = line(6), QuantumCircuit(6)
    # These matter to the operator alone.
    bare.cx(range(5), range(1, 6))
    bare.compose(fourier_of_wave(6), inplace=True)
    noise = qme.NoiseSpec.from_backend(target, waiting="alap")
    circuit, ideal = bare.measure_all(inplace=False), Statevector(bare).probabilities_dict()
    found = [transpile(circuit, target=target, optimization_level=2, seed_transpiler=1)]
    found += [run(circuit, target, 2, noise=noise, preserve=p) for p in ("operator", "counts")]
    with pytest.warns(qme.ApproximationWarning, match="left out") as said:
        found.append(run(circuit, target, 2, noise=noise, preserve="counts", approximate=True))
    misses = [miss(each, noise, ideal) for each in found]
    assert misses == sorted(set(misses), reverse=True)
    told = float(re.search(r"by (\S+)\.$", str(said.pop(qme.ApproximationWarning).message))[1])
    assert told == pytest.approx(miss(found[-1], qme.NoiseSpec().add_readout(0), ideal), rel=0.01)


def w_state(width):
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for qubit in range(width - 1):
        circuit.cry(2 * np.arccos((width - qubit) ** -0.5), qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    return circuit


@pytest.mark.parametrize("seed", range(3))
def test_a_w_state_never_loses_to_qiskit_in_its_counts(seed):
    target, bare = line(7, seed), w_state(5)
    noise = qme.NoiseSpec.from_backend(target, waiting="alap")
    circuit, ideal = bare.measure_all(inplace=False), Statevector(bare).probabilities_dict()
    plain = transpile(circuit, target=target, optimization_level=2, seed_transpiler=1)
    assert miss(run(circuit, target, 2), noise, ideal) <= miss(plain, noise, ideal) + 1e-9


def test_plain_transpile_competes_under_the_users_noise(monkeypatch):
    target = line(12)
    plain = transpile(ref.ghz(2), target=target, optimization_level=2, seed_transpiler=1)
    (best,) = {tuple(sorted(on)) for _, on in places(plain) if len(on) == 2}
    # Qiskit's search for qubits is limited, and under other figures may miss the best ones.
    misleading = line(12)
    for pair in (best, best[::-1]):
        misleading.update_instruction_properties("cz", pair, InstructionProperties(2e-7, 0.2))
    monkeypatch.setattr(pass_manager, "under_noise", lambda *_: misleading)
    noise = qme.NoiseSpec().add({"XX": 0.1}, "cz").add({"X": 1e-4}, ["sx", "x"])
    for pair in (best, best[::-1]):
        noise.add({"XX": 0.01}, "cz", qubits=pair)
    found = run(ref.ghz(2), target, 2, noise=noise)
    assert tuple(sorted(found.layout.final_index_layout())) == best


@pytest.mark.parametrize(("kind", "stops"), [("fourier", False), ("pairs", False), ("pairs", True)])
def test_all_pairs_meet_in_about_a_square_of_gates(kind, stops, monkeypatch):
    if stops:
        # As on a large circuit, where the fresh start is alone in the race and cannot be improved.
        monkeypatch.setattr(cooling, "_LONG_SEARCH", 0)
        monkeypatch.setattr(cooling, "_HOPELESS", 1.0)
    width = 9
    circuit = synth_qft_full(width) if kind == "fourier" else QuantumCircuit(width)
    for number, pair in enumerate(combinations(range(width), 2) if kind == "pairs" else ()):
        circuit.rzz(0.1 + 0.01 * number, *pair)
    target = make_target(BASIS, list(CouplingMap.from_heavy_hex(3).get_edges()))
    found = run(circuit, target, 2)
    assert found.num_nonlocal_gates() <= width**2 + 5
    # From a product state that no gate leaves alone, on the qubits that are in use.
    starts, ends = found.layout.initial_index_layout(True), found.layout.final_index_layout()
    used = sorted({*starts, *(qubit for _, on in places(found) for qubit in on)})
    ours, theirs = QuantumCircuit(len(used)), QuantumCircuit(width)
    for qubit, start in enumerate(starts):
        ours.u(0.3 + qubit, 0.2, 0.1, used.index(start))
        theirs.u(0.3 + qubit, 0.2, 0.1, qubit)
    for instruction, on in places(found):
        ours.append(instruction.operation, [used.index(qubit) for qubit in on])
    ours.compose(theirs.compose(circuit).inverse(), map(used.index, ends), inplace=True)
    assert Statevector(ours).probabilities()[0] == pytest.approx(1)


def distinct_layers(circuit):
    depths, layers = {}, {}
    for on in (on for _, on in places(circuit) if len(on) == 2):
        depth = 1 + max(depths.get(qubit, 0) for qubit in on)
        depths |= dict.fromkeys(on, depth)
        layers.setdefault(depth, set()).add(frozenset(on))
    return len(set(map(frozenset, layers.values())))


def test_repeated_layers_are_broken_only_for_a_real_gain():
    target, chain, wasteful = line(12), QuantumCircuit(12), QuantumCircuit(12)
    for first in [0, 1] * 4:
        for low in range(first, 11, 2):
            for gate in (chain.rxx, chain.ryy, chain.rzz):
                gate(0.3, low, low + 1)
    assert distinct_layers(run(chain, target, 2)) == 2
    for first in [0, 1] * 30:
        wasteful.cx(range(first, 11, 2), range(first + 1, 12, 2))
    plain = transpile(wasteful, target=target, seed_transpiler=1)
    assert distinct_layers(plain) == 2
    assert total_weight(run(wasteful, target, 2), target) < 0.9 * total_weight(plain, target)


def test_only_the_light_cone_of_repeated_layers_is_run():
    target, circuit = line(24), QuantumCircuit(24)
    for _ in range(3):
        circuit.rx(0.5, circuit.qubits)
        for low in [*range(0, 23, 2), *range(1, 23, 2)]:
            circuit.rzz(0.6, low, low + 1)
    z = SparsePauliOp.from_sparse_list([("Z", [12], 1)], 24)
    assert run(circuit, target, 2, preserve=z).num_nonlocal_gates() < 20


def test_a_long_search_that_gains_nothing_is_cut_short(monkeypatch):
    circuit, moves, advanced = QuantumCircuit(64), [], cooling._advanced
    for first in [0, 1] * 7:
        circuit.cz(range(first, 63, 2), range(first + 1, 64, 2))
        circuit.u(0.3, 0.4, 0.5, circuit.qubits)

    def counting(run, estimates, stages):
        moves.extend(stage.moves for stage in stages)
        return advanced(run, estimates, stages)

    monkeypatch.setattr(cooling, "_advanced", counting)
    found = qme.anneal(circuit, qme.NoiseSpec().add({"XX": 0.01}, "cz"), seed=1).circuit
    assert found.num_nonlocal_gates() == 441
    assert 0 < sum(moves) < 0.1 * 441 * cooling._MOVES_PER_GATE


def waiting_pair():
    """Qubits 0 and 1 wait in |+⟩ for a long chain of gates beside them, and should read 0."""
    circuit = QuantumCircuit(4, 2)
    circuit.h([0, 1])
    circuit.barrier()
    for _ in range(8):
        circuit.cz(2, 3)
        circuit.barrier(2, 3)
    circuit.barrier()
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    return circuit


@pytest.mark.parametrize("kind", ["detuning", "zz", "neither"])
def test_decoupling_is_added_where_it_helps(kind):
    target = line(4)
    noise = qme.NoiseSpec.from_backend(target, waiting="alap")
    if kind == "detuning":
        noise.add_detuning(1e5, [0, 1])
    elif kind == "zz":
        noise.add_zz(2e5, (0, 1))
    options = {"noise": noise, "initial_layout": [0, 1, 2, 3]}
    plain = run(waiting_pair(), target, 2, **options)
    scheduled = run(waiting_pair(), target, 2, scheduling_method="alap", **options)
    before, after = (qme.CircuitChain(c, noise).failure_probability() for c in (plain, scheduled))
    if kind == "neither":
        assert "x" not in scheduled.count_ops()
        assert after == pytest.approx(before)
    else:
        assert after < before / 3


def test_control_flow_is_left_unscheduled_with_a_warning():
    circuit = ref.ghz(2).measure_all(inplace=False)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(1)
    with pytest.warns(UserWarning, match='waiting="alap"'):
        found = run(circuit, line(3), scheduling_method="alap")
    assert "delay" not in found.count_ops()
