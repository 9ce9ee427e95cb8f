"""Each experiment of qiskit-experiments recovers the noise that the backend was given."""

import numpy as np
import pytest
import reference as ref
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_experiments import library
from qiskit_experiments.framework import ParallelExperiment
from qiskit_ibm_runtime import SamplerV2

import qiskit_markov_errors as qme

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def results(experiment, backend, **options):
    if not isinstance(experiment, ParallelExperiment):
        experiment.analysis.set_options(plot=False)
    data = experiment.run(backend, **{"shots": 4000} | options).block_for_results()
    assert not data.errors()
    return data.analysis_results(dataframe=True)


def agrees(table, name, expected, place=0):
    value = table[table["name"] == name]["value"].iloc[place]
    assert value.std_dev < 0.15 * abs(expected)
    return abs(value.nominal_value - expected) < 4 * value.std_dev


@pytest.fixture(scope="module")
def noisy_cx(manila):
    return qme.ExactBackend(
        manila, qme.NoiseSpec().add({}).add(depolarizing_error(0.02, 2), "cx"), seed=1
    )


def test_standard_benchmarking(manila):
    noise = qme.NoiseSpec().add(depolarizing_error(0.01, 1), ["sx", "x"]).add_readout(0.03)
    experiment = library.StandardRB([1], [1, 20, 50, 100, 200], manila, num_samples=6, seed=1)
    table = results(experiment, qme.ExactBackend(manila, noise, seed=1))
    assert agrees(table, "EPG_sx", 0.005)


def test_interleaved_benchmarking(noisy_cx):
    from qiskit.circuit.library import CXGate

    experiment = library.InterleavedRB(CXGate(), [0, 1], [1, 5, 12, 25, 50], noisy_cx, 5, seed=1)
    assert agrees(results(experiment, noisy_cx), "EPC", 0.015)


def test_layer_fidelity(noisy_cx):
    layers = [[(0, 1), (2, 3)], [(1, 2)]]
    experiment = library.LayerFidelity(range(4), layers, [1, 8, 20, 35, 50], noisy_cx, 3, seed=1)
    experiment.analysis.set_options(plot=False)
    data = experiment.run(noisy_cx, shots=8000).block_for_results()
    table = data.analysis_results(dataframe=True)
    pairs = table[table["qubits"].map(lambda qubits: np.size(qubits) == 2)]
    assert all(agrees(pairs, "ProcessFidelity", 1 - 0.02 * 15 / 16, place) for place in range(3))
    whole = table[table["name"] == "LF"]["value"].iloc[0].nominal_value
    assert whole == pytest.approx((1 - 0.02 * 15 / 16) ** 3, abs=0.005)


@pytest.mark.filterwarnings("ignore:Must use at least 100 trials")
def test_quantum_volume(manila):
    experiment = library.QuantumVolume([0, 1], manila, trials=8, seed=1)
    chances = [circuit.metadata["ideal_probabilities"] for circuit in experiment.circuits()]
    experiment = library.QuantumVolume([0, 1], manila, trials=8, seed=1)
    flips = np.kron(*[[[0.9, 0.1], [0.1, 0.9]]] * 2)
    heavy = np.mean([(flips @ each)[np.argsort(each)[2:]].sum() for each in chances])
    table = results(experiment, qme.ExactBackend(manila, qme.NoiseSpec().add_readout(0.1), seed=1))
    found = table[table["name"] == "mean_HOP"]["value"].iloc[0]
    assert found.nominal_value == pytest.approx(heavy, abs=0.012)


def test_t1_in_parallel(manila):
    parts = [library.T1([qubit], np.linspace(1e-6, 5e-4, 10), manila) for qubit in (0, 3)]
    for part in parts:
        part.analysis.set_options(plot=False)
    table = results(ParallelExperiment(parts, manila), qme.ExactBackend(manila, seed=1))
    table = table.sort_values("components", key=lambda column: column.map(str))
    for place, qubit in enumerate((0, 3)):
        assert agrees(table, "T1", manila.target.qubit_properties[qubit].t1, place)


def test_t2_and_detuning(manila):
    noise = qme.NoiseSpec.from_backend(manila, waiting="alap").add_detuning(7e3, 0)
    experiment = library.T2Ramsey([0], np.linspace(1e-6, 2e-4, 50), manila, osc_freq=3e4)
    table = results(experiment, qme.ExactBackend(manila, noise, seed=1))
    assert agrees(table, "T2star", manila.target.qubit_properties[0].t2)
    # The experiment's own rotation has the other sign.
    assert agrees(table, "Frequency", 3e4 - 7e3)


def test_zz(manila):
    noise = qme.NoiseSpec.from_backend(manila, waiting="alap").add_zz(-6e4, (0, 1))
    table = results(
        library.ZZRamsey((0, 1), manila, num_delays=25), qme.ExactBackend(manila, noise, seed=1)
    )
    assert agrees(table, "zz", -6e4)


def test_counts_memory_and_the_runtimes_local_mode(manila):
    backend = qme.ExactBackend(manila, seed=1)
    circuit = ref.ghz(3)
    circuit.add_register(ClassicalRegister(2, "a"), ClassicalRegister(1, "b"))
    circuit.measure(range(3), range(3))
    circuit = transpile(circuit, backend, seed_transpiler=1)
    result = backend.run([circuit, circuit], shots=20_000, memory=True).result()
    expected = qme.CircuitChain(circuit, qme.NoiseSpec.from_backend(manila, waiting="alap"))
    assert qme.CircuitChain(circuit, backend).fidelity() == expected.fidelity()
    shares = {key: count / 20_000 for key, count in result.get_counts(0).items()}
    assert shares == pytest.approx(expected.outcome_probabilities(), abs=0.015)
    assert result.get_memory(0).count("1 11") == result.get_counts(0)["1 11"]
    assert result.get_counts(0) != result.get_counts(1)
    local, twin = SamplerV2(mode=backend).run([circuit, circuit], shots=20_000).result()
    assert local.data.a != twin.data.a
    assert local.data.b.array.mean() == pytest.approx(
        expected.outcome_probabilities([2])["1"], abs=0.015
    )
    unseeded = SamplerV2(mode=qme.ExactBackend(manila))
    assert len({unseeded.run([circuit]).result()[0].data.a.array.tobytes() for _ in range(2)}) == 2


def test_the_runtime_sweeps_parameters_under_the_backends_own_noise(manila):
    backend, circuit = (
        qme.ExactBackend(manila, qme.NoiseSpec().add_readout(0.3), seed=1),
        QuantumCircuit(1),
    )
    circuit.rx(Parameter("angle"), 0)
    circuit = transpile(circuit.measure_all(inplace=False), backend)
    sampler = SamplerV2(mode=backend)
    sampler.options.simulator.seed_simulator = 5
    (result,) = sampler.run([(circuit, [[0.0], [np.pi]])], shots=10_000).result()
    assert result.data.meas.array.mean(axis=(1, 2)) == pytest.approx([0.3, 0.7], abs=0.02)
    assert backend.options.seed_simulator is None and backend.num_qubits == 5


def test_what_a_device_would_refuse_is_refused(manila):
    backend, far, unbound = qme.ExactBackend(manila), QuantumCircuit(3), QuantumCircuit(1)
    far.cx(0, 2)
    unbound.rz(Parameter("angle"), 0)
    for circuit, message in [
        (ref.ghz(2), r"h on qubits \[0\].*Transpile"),
        (far, r"cx on qubits \[0, 2\]"),
        (QuantumCircuit(6), "6 qubits"),
        (unbound, "angle"),
    ]:
        with pytest.raises(qme.UnsupportedCircuitError, match=message):
            backend.run(circuit)
    for options in {"meas_level": 1}, {"shot": 5}, {"shots": 0}, {"noise_model": NoiseModel()}:
        with pytest.raises(qme.InvalidArgumentError, match=next(iter(options))):
            backend.run(QuantumCircuit(1), **options)
