"""Learned noise, as qiskit-ibm-runtime and samplomatic hold it."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Annotation
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import (
    DensityMatrix,
    PauliLindbladMap,
    PauliList,
    QubitSparsePauliList,
    SparsePauliOp,
    Statevector,
    random_pauli_list,
)
from samplomatic import InjectNoise, Twirl, build

import qiskit_markov_errors as qme

try:
    from qiskit_ibm_runtime.results import LayerError, NoiseLearnerResult, PauliLindbladError
except ImportError:
    # Where the lowest runtime that we support keeps them.
    from qiskit_ibm_runtime.utils.noise_learner_result import (
        LayerError,
        NoiseLearnerResult,
        PauliLindbladError,
    )

ERROR = PauliLindbladError(PauliList(["XI", "IX", "ZZ"]), [0.01, 0.02, 0.03])
FAILURE = 1 - (1 + np.exp(-0.02)) * (1 + np.exp(-0.04)) / 4
needs_sites = pytest.mark.skipif(
    not hasattr(InjectNoise("r0"), "site"), reason="This samplomatic has no choice of site."
)


def cz_circuit(width, pairs):
    circuit = QuantumCircuit(width)
    for pair in pairs:
        circuit.cz(*pair)
    return circuit


def version_three():
    return pytest.importorskip("qiskit_ibm_runtime.results.noise_learner_v3")


def v3_result():
    labels = ERROR.generators.to_labels()
    generators = [QubitSparsePauliList.from_list([label]) for label in labels]
    return version_three().NoiseLearnerV3Result.from_generators(generators, ERROR.rates)


def test_every_form_of_one_layers_error_gives_the_same():
    layer = LayerError(cz_circuit(2, [(0, 1)]), [0, 1], ERROR)
    circuit = layer.circuit.measure_all(inplace=False)
    forms = [ERROR, layer, [layer], NoiseLearnerResult([layer]), {"cz": ERROR}]
    for noise in [*forms, qme.NoiseSpec().add(layer).twirled()]:
        assert qme.CircuitChain(circuit, noise).failure_probability() == pytest.approx(FAILURE)


def test_layers_cannot_predict_benchmarking():
    with pytest.raises(qme.InvalidArgumentError, match="whole layers"):
        qme.predict_benchmarking(LayerError(cz_circuit(2, [(0, 1)]), [0, 1], ERROR), [0, 1])


def test_a_version_three_result_is_an_error_too():
    circuit = cz_circuit(2, [(0, 1)]).measure_all(inplace=False)
    assert qme.CircuitChain(circuit, v3_result()).failure_probability() == pytest.approx(FAILURE)


@needs_sites
def test_version_three_results_need_their_boxes():
    circuit = QuantumCircuit(2)
    with circuit.box([Twirl(), InjectNoise("r0", site="after")]):
        circuit.cz(0, 1)
    results = version_three().NoiseLearnerV3Results([v3_result()])
    noise = results.to_dict(list(circuit.data))
    circuit.measure_all()
    assert qme.CircuitChain(circuit, noise).failure_probability() == pytest.approx(FAILURE)
    with pytest.raises(qme.InvalidArgumentError, match=r"to_dict\(instructions\)"):
        qme.CircuitChain(circuit, results)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans())
def test_layers_are_found_in_any_order_of_the_instructions(seed, has_barriers):
    rng, width = np.random.default_rng(seed), 5
    physical = rng.permutation(width).tolist()
    layers = [
        LayerError(
            cz_circuit(width, pairs),
            physical,
            PauliLindbladError(random_pauli_list(width, 4, seed, False), rng.uniform(0, 0.1, 4)),
        )
        for pairs in ([(0, 1), (2, 3)], [(1, 2), (3, 4)], [(0, 1)])
    ]
    circuit, state = QuantumCircuit(width), DensityMatrix.from_int(0, 2**width)
    for number in rng.integers(3, size=4) if has_barriers else [0, 1, 0, 1]:
        layer, part = layers[number], QuantumCircuit(width)
        # Without barriers, a gate on a qubit that sat out a layer would run before that layer.
        busy = {layer.circuit.find_bit(q).index for i in layer.circuit.data for q in i.qubits}
        part.compose(layer.circuit, physical, inplace=True)
        turns = QuantumCircuit(width)
        for qubit in range(width) if has_barriers else busy:
            turns.u(*rng.uniform(0, 3, 3), physical[qubit])
        for piece in (part, turns):
            circuit.compose(piece, inplace=True)
            if has_barriers:
                circuit.barrier()
        state = state.evolve(part)
        for pauli, rate in zip(layer.error.generators, layer.error.rates):
            chance = -np.expm1(-2 * rate) / 2
            state = (1 - chance) * state + chance * state.evolve(pauli.to_matrix(), physical)
        state = state.evolve(turns)
    shuffled = dag_to_circuit(circuit_to_dag(circuit))
    observable = SparsePauliOp(random_pauli_list(width, 6, seed + 1, False))
    expected = state.expectation_value(observable).real
    chain = qme.CircuitChain(shuffled, NoiseLearnerResult(layers))
    assert chain.expectation_value(observable) == pytest.approx(expected, abs=1e-9)


def test_a_qubit_beside_a_layer_is_measured_after_it():
    error = PauliLindbladError(PauliList(["XII"]), [0.1])
    circuit = QuantumCircuit(3, 1)
    circuit.measure(2, 0)
    circuit.cz(1, 0)
    chain = qme.CircuitChain(circuit, LayerError(cz_circuit(3, [(0, 1)]), range(3), error))
    assert chain.failure_probability() == pytest.approx(-np.expm1(-0.2) / 2)


def test_what_was_not_learned_is_refused():
    layer = LayerError(cz_circuit(2, [(0, 1)]), [0, 1], ERROR)
    wide = LayerError(cz_circuit(3, [(0, 1)]), [0, 1, 7], PauliLindbladError(PauliList("XXX"), [1]))
    for circuit, noise, words in [
        (cz_circuit(3, [(0, 1), (1, 2)]), layer, r"cz\[1, 2\], from instruction 1"),
        (layer.circuit, LayerError(layer.circuit, [0, 1]), "has no error"),
        (layer.circuit, [layer, layer], "same gates"),
        (layer.circuit, wide, "qubit 7"),
    ]:
        with pytest.raises(qme.InvalidArgumentError, match=words):
            qme.CircuitChain(circuit, noise)
    with pytest.raises(qme.InvalidArgumentError, match="layers"):
        qme.NoiseSpec().add(layer).to_noise_model()


@pytest.mark.parametrize("site", ["before", "after"])
@needs_sites
def test_injected_noise_stands_where_samplomatic_puts_it(site):
    circuit = QuantumCircuit(3)
    with circuit.box([Twirl(dressing="left")]):
        for qubit in range(3):
            circuit.rx(0.4 + qubit, qubit)
            circuit.rz(0.3, qubit)
    with circuit.box([Twirl(dressing="left"), InjectNoise("r0", site=site)]):
        circuit.s(2)
        circuit.h(0)
        circuit.cx(2, 0)
        circuit.sx(0)
        circuit.h(2)
    with circuit.box([Twirl(dressing="right")]):
        circuit.noop(range(3))
    # At such a rate X strikes half of the time, so samplomatic's circuits end in one of two states.
    maps = {"r0": PauliLindbladMap.from_list([("ZX", 20.0)])}
    template, samplex = build(circuit)
    samples = samplex.sample({"pauli_lindblad_maps": maps}, num_randomizations=16, rng=1)
    observable = SparsePauliOp(random_pauli_list(3, 30, 1, False), np.arange(30) / 30)
    values = [
        Statevector(template.assign_parameters(row)).expectation_value(observable).real
        for row in samples["parameter_values"]
    ]
    assert max(values) - min(values) > 0.01
    assert qme.CircuitChain(circuit, maps).expectation_value(observable) == pytest.approx(
        (max(values) + min(values)) / 2, abs=1e-4
    )


@pytest.mark.parametrize(("site", "flips"), [("before", "XX"), ("after", "IX")])
@needs_sites
def test_injected_noise_comes_before_a_dressing_on_the_right(site, flips):
    circuit = QuantumCircuit(2)
    with circuit.box([Twirl(dressing="right"), InjectNoise("r0", site=site)]):
        circuit.cx(0, 1)
        circuit.h([0, 1])
    # The cx copies a flip that comes before it, and the dressing turns each Z into an X.
    chain = qme.CircuitChain(circuit, {"r0": PauliLindbladMap.from_list([("IX", 0.1)])})
    flipped = [letter == "X" for letter in flips]
    assert chain.expectation_value(["XI", "IX"]) == pytest.approx(np.exp(-0.2 * np.array(flipped)))


def test_reading_noise_does_not_import_the_runtime():
    code = "import sys, qiskit_markov_errors as q; q.NoiseSpec().add({'X': 0.1}); "
    code += "sys.exit('qiskit_ibm_runtime' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("version", "flipped"), [("0.14.0", "01"), ("0.15.0", "11")])
def test_injected_noise_without_a_site_stands_where_its_version_put_it(
    version, flipped, monkeypatch
):
    monkeypatch.setattr("samplomatic.__version__", version)

    class InjectNoise(Annotation):
        ref = "r0"

    circuit = QuantumCircuit(2)
    with circuit.box([InjectNoise()]):
        circuit.cx(0, 1)
    circuit.measure_all()
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"IX": 0.1}, "r0"))
    assert chain.outcome_probability(flipped) == pytest.approx(0.1)
