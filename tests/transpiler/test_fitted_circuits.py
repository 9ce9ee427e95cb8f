"""A circuit that fitted its device still does after ``anneal`` or the pass, with its layout."""

import pytest
import reference as ref
from device_checks import (
    assert_same_operator,
    fault_weight,
    line_edges,
    make_target,
    off_target,
    total_weight,
)
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, SabreLayout

import qiskit_markov_errors as qme
from qiskit_markov_errors._annealing import anneal as annealing
from qiskit_markov_errors._annealing.settings import Candidate

TARGET = make_target(["ecr", "rz", "sx", "x"], line_edges(4, both_ways=False))
EVERYWHERE = qme.NoiseSpec().add({"XX": 0.01}, "ecr").add({"X": 0.001}, ["sx", "x"])
OPTIONS = {"objective": "any_fault", "iterations": 5000, "seed": 1}
WAYS = {
    "function": lambda circuit, noise: qme.anneal(circuit, noise, **OPTIONS).circuit,
    "manager": lambda circuit, noise: PassManager(qme.MinimizeErrors(noise, **OPTIONS)).run(
        circuit
    ),
    "call": lambda circuit, noise: qme.MinimizeErrors(noise, **OPTIONS)(circuit),
}


def fitted(width=4, seed=3, **options):
    circuit = random_clifford(width, seed=seed).to_circuit()
    return transpile(circuit, target=TARGET, optimization_level=1, seed_transpiler=1, **options)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("noise", [TARGET, EVERYWHERE], ids=["target", "all-qubit"])
@pytest.mark.parametrize("width", [3, 4])
def test_layout_coupling_and_direction_are_kept(way, noise, width):
    given = fitted(width)
    result = WAYS[way](given, noise)
    assert result.layout == given.layout
    assert result.layout.final_index_layout() == given.layout.final_index_layout()
    assert not off_target(result, TARGET)
    assert_same_operator(result, given)
    assert result.num_nonlocal_gates() < given.num_nonlocal_gates()


@pytest.mark.parametrize("moves", ["group", "gate_set", "local"])
def test_the_papers_moves_keep_the_direction_too(moves):
    given = transpile(QuantumCircuit(2), coupling_map=[[0, 1]], optimization_level=0)
    # Five gates that are one cx the other way round.
    given.h([0, 1])
    given.cx(0, 1)
    given.h([0, 1])
    result = qme.anneal(given, {"Z": 0.01}, moves=moves, iterations=2000, seed=1)
    assert all(on == (0, 1) and op.name == "cx" for op, on in ref.placed(result.circuit) if on[1:])


def test_a_manager_that_places_the_circuit_anew_starts_afresh():
    given, minimize = fitted(3), qme.MinimizeErrors(EVERYWHERE, **OPTIONS)
    preset = generate_preset_pass_manager(1, target=TARGET, seed_transpiler=2)
    expected = preset.run(given)
    preset.pre_init = PassManager([minimize])
    assert_same_operator(preset.run(given), expected)
    assert_same_operator(PassManager([minimize, SabreLayout(TARGET, seed=1)]).run(given), expected)


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")
def test_no_schedule_outlives_its_gates():
    given = fitted(scheduling_method="alap")
    passes = [ALAPScheduleAnalysis(target=TARGET), qme.MinimizeErrors(EVERYWHERE, **OPTIONS)]
    for result in (WAYS["function"](given, EVERYWHERE), PassManager(passes).run(fitted())):
        assert result.size() < given.size()
        with pytest.raises(AttributeError, match="not scheduled"):
            _ = result.op_start_times
    assert len(given.op_start_times) == len(given.data)


def test_a_gain_in_gates_is_not_bought_with_more_waiting(monkeypatch):
    """Both circuits flip qubit 0. The shorter one lets it wait for a long delay afterwards."""
    target = make_target(["cz", "rz", "sx", "x"], line_edges(2), t1=1e-5)
    given, rival = QuantumCircuit(2), QuantumCircuit(2)
    given.sx([0, 0])
    rival.x(0)
    rival.delay(3000, 0)
    target["sx"][0,].error = 0.01
    assert fault_weight(rival, target) < fault_weight(given, target)
    assert total_weight(rival, target) > total_weight(given, target)
    monkeypatch.setattr(annealing, "search_candidates", lambda *_, **__: [Candidate(rival, [])])
    assert qme.anneal(given, target, objective="any_fault").circuit == given
    target = make_target(["cz", "rz", "sx", "x"], line_edges(2), t1=1.0)
    target["sx"][0,].error = 0.01
    assert qme.anneal(given, target, objective="any_fault").circuit == rival
