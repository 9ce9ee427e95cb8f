"""Fits on made-up devices: their gradients, their figures and their error bars."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import PauliLindbladMap, SuperOp, average_gate_fidelity
from qiskit_aer.noise import depolarizing_error
from scipy.stats import binomtest

import qiskit_markov_errors as qme
from qiskit_markov_errors._fitting import search
from qiskit_markov_errors._fitting.figures import Variables
from qiskit_markov_errors._fitting.runs import Runs
from qiskit_markov_errors._methods.contraction import derivatives, plan
from qiskit_markov_errors._methods.model import Options
from qiskit_markov_errors._noise.rules import KINDS
from qiskit_markov_errors._noise.spec import as_rules, spec_of

seeds = st.integers(0, 10**6)


def runs_of(circuits, noise, shots, seed=1):
    return list(
        zip(circuits, qme.ExactSampler(noise, seed=seed).run(circuits, shots=shots).result())
    )


def near(parameter, truth, most_share=0.3):
    assert parameter.std < most_share * abs(truth)
    return abs(parameter.value - truth) < 4 * parameter.std


@settings(max_examples=20)
@given(seeds, st.booleans(), st.booleans(), st.booleans())
def test_predictions_are_a_chains_and_derivatives_their_differences(
    manila, seed, is_backward, is_cut, is_twirled
):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3, 3)
    circuit.h(range(3))
    circuit.compose(ref.general_circuit(3, 4, seed), inplace=True)
    circuit.delay(9, unit="us")
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(1, 2)
        circuit.delay(5, 1, "us")
        circuit.measure(2, 2)
    circuit.h(1)
    circuit.measure(1, 1)
    start = qme.NoiseSpec.from_backend(manila, waiting="delays").without(*KINDS[:2])
    start += qme.NoiseSpec().add(ref.random_error(1, rng)).add(ref.random_error(2, rng), "cx")
    start.add({"X": 0.02}, "measure").add_detuning(0, range(3)).add_zz(2e4, (1, 2))
    start = start.twirled() if is_twirled else start
    variables = Variables(as_rules(start), frozenset(KINDS))
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        if is_cut:
            patch.setattr(plan, "_TRY", 1e-3)
            patch.setattr(plan, "_annealed", lambda plans, *_: plans[1])
        patch.setattr(
            derivatives.Jacobian,
            "_is_backward",
            property(lambda _: is_backward, lambda *_: None),
            False,
        )
        runs = Runs([(circuit, {"000": 1})], variables, Options())
        point, step = rng.uniform(-0.5, -0.1, runs.count), rng.normal(size=runs.count) * 1e-5
        (found,) = runs.predict(point)
        chains = [
            qme.CircuitChain(circuit, spec_of(variables.rules_at(point + k * step)))
            for k in (0, 1, -1)
        ]
    here, after, before = (ref.as_array(chain.outcome_probabilities(), 3) for chain in chains)
    np.testing.assert_allclose(found[0], here, atol=1e-10)
    np.testing.assert_allclose(step @ found[1:], (after - before) / 2, atol=1e-12)


def folded(width, folds, flipped=()):
    circuit = QuantumCircuit(width)
    for qubit in flipped:
        circuit.x(qubit)
    for _ in range(folds):
        circuit.cx(range(width - 1), range(1, width))
    return circuit.measure_all(inplace=False)


def device(pairs, readouts):
    noise = qme.NoiseSpec().add({})
    for qubit, infidelity in enumerate(pairs):
        noise.add(depolarizing_error(infidelity * 4 / 3, 2), "cx", qubits=[qubit, qubit + 1])
    for qubit, chance in enumerate(readouts):
        noise.add_readout(chance, qubits=qubit)
    return noise


def misses(width, shots, trials):
    """How far each figure of each of some random devices is off, in its own standard errors."""
    circuits = [folded(width, 0), folded(width, 1), folded(width, 3, [0])]
    found, p_values, start = [], [], device([0.01] * (width - 1), [0.02] * width)
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        truth = rng.uniform(0.007, 0.025, width - 1), rng.uniform(0.012, 0.04, width)
        fit = qme.fit_noise(runs_of(circuits, device(*truth), shots, seed), start)
        found += [
            (p.value - t) / p.std
            for p, t in zip(fit.parameters, np.concatenate(truth), strict=True)
        ]
        p_values.append(fit.p_value)
    return np.abs(found), np.array(p_values)


def test_the_error_bars_cover_the_truth_as_often_as_they_claim():
    found, p_values = misses(3, 2000, 50)
    for sigmas, share in (1, 0.683), (2, 0.954):
        assert binomtest(int((found < sigmas).sum()), len(found), share).pvalue > 1e-3
    assert binomtest(int((p_values < 0.3).sum()), len(p_values), 0.3).pvalue > 1e-3


def test_the_error_bars_of_wide_counts_account_for_the_overlap_of_marginals():
    found, _ = misses(14, 3000, 4)
    for sigmas, share in (1, 0.683), (2, 0.954):
        assert binomtest(int((found < sigmas).sum()), len(found), share).pvalue > 1e-3


def test_a_device_has_one_figure_for_each_pair_and_qubit(manila, tmp_path):
    start = qme.NoiseSpec.from_backend(manila, waiting="alap")
    start.save(tmp_path / "before.json")
    truth = start + start.without("one_qubit_gates", "readout", "relaxation")
    circuits = [
        transpile(folded(3, n, f), manila, optimization_level=0)
        for n in (0, 2, 6)
        for f in ([], [0, 1, 2])
    ]
    fit = qme.fit_noise(runs_of(circuits, truth, 20_000), start)
    by_place = {(each.kind, each.qubits): each for each in fit.parameters}
    assert len(by_place) == len(fit.parameters) == 4 + 5
    for pair in (0, 1), (1, 2):
        assert by_place["two_qubit_gates", pair].start == pytest.approx(
            manila.target["cx"][pair].error
        )
        assert near(by_place["two_qubit_gates", pair], 2 * manila.target["cx"][pair].error)
    for unused in by_place["two_qubit_gates", (3, 4)], by_place["readout", (4,)]:
        assert unused.value == unused.start and not unused.is_determined
    assert "4 not determined" in str(fit) and fit.p_value > 0.01
    start.save(tmp_path / "after.json")
    assert (tmp_path / "after.json").read_text() == (tmp_path / "before.json").read_text()
    fit.noise.save(tmp_path / "fitted.json")
    chains = [
        qme.CircuitChain(circuits[-1], each)
        for each in (qme.NoiseSpec.load(tmp_path / "fitted.json"), truth)
    ]
    assert chains[0].failure_probability() == pytest.approx(
        chains[1].failure_probability(), abs=0.01
    )


def test_the_two_errors_of_a_readout_part_where_the_data_call_for_it():
    circuits = [folded(1, 0), folded(1, 0, [0])]
    runs = list(zip(circuits, [{"0": 9900, "1": 100}, {"0": 700, "1": 9300}]))
    fit = qme.fit_noise(runs, qme.NoiseSpec().add_readout(0.02))
    found = [qme.CircuitChain(circuit, fit.noise).failure_probability() for circuit in circuits]
    assert found == pytest.approx([0.01, 0.07], rel=1e-3)
    assert fit.parameters[0].std == pytest.approx(
        np.sqrt(0.01 * 0.99 + 0.07 * 0.93) / 200, rel=1e-2
    )


def ramsey(microseconds, basis, neighbour):
    circuit = QuantumCircuit(2)
    circuit.ry(np.pi / 2, 0)
    if neighbour:
        circuit.ry(np.pi, 1)
    circuit.delay(microseconds, unit="us")
    circuit.r(np.pi / 2, basis, 0)
    return circuit.measure_all(inplace=False)


def waiting(tmp_path, t1, t2):
    path = tmp_path / "waiting.json"
    path.write_text(
        f'{{"version": 1, "relaxation": [{{"qubits": [0, 1], "t1": {t1}, "t2": {t2}}}]}}'
    )
    return qme.NoiseSpec.load(path).add({}).add_readout(0.01)


def test_relaxation_detuning_and_zz_far_from_their_start(tmp_path):
    circuits = [ramsey(t, b, n) for t in (3, 8, 20, 45) for b in (0, np.pi / 2) for n in (0, 1)]
    truth = waiting(tmp_path, 70e-6, 50e-6).add_detuning(-47e3, 0).add_zz(21e3, (0, 1))
    start = waiting(tmp_path, 100e-6, 200e-6).add_detuning(0, 0).add_zz(0, (0, 1))
    fit = qme.fit_noise(runs_of(circuits, truth, 2000), start, vary=KINDS[3:])
    found = {(each.name or each.kind, each.qubits): each for each in fit.parameters}
    assert near(found["detuning", (0,)], -47e3, 0.01) and near(found["zz", (0, 1)], 21e3, 0.02)
    assert near(found["T2", (0,)], 50e-6) and near(found["T1", (1,)], 70e-6)
    assert not found["T2", (1,)].is_determined


def test_a_detuning_whose_sign_the_data_cannot_tell_is_announced():
    circuits, start = (
        [ramsey(t, np.pi / 2, 0) for t in (5, 10, 15)],
        qme.NoiseSpec().add({}).add_readout(0.01),
    )
    runs = runs_of(circuits, start + qme.NoiseSpec().add_detuning(-2e4, 0), 2000)
    with pytest.warns(UserWarning, match=r"as well: detuning \(0,\) = -"):
        (found,) = qme.fit_noise(runs, start.add_detuning(0, 0), vary="detuning").parameters
    assert near(found, 2e4)


def test_a_missing_kind_of_noise_is_noticed_and_widens_the_error_bars():
    circuits, start = (
        [ramsey(t, np.pi / 2, 0) for t in (0, 5, 10)],
        qme.NoiseSpec().add({}).add_readout(0.01),
    )
    (plain,) = qme.fit_noise(runs_of(circuits, start, 5000), start).parameters
    with pytest.warns(UserWarning, match="does not explain"):
        fit = qme.fit_noise(
            runs_of(circuits, start + qme.NoiseSpec().add_detuning(6e3, 0), 5000), start
        )
    assert fit.p_value < 1e-9 and fit.parameters[0].std > 5 * plain.std


def test_a_fit_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_EVALUATIONS", 2)
    with pytest.warns(UserWarning, match="not converged"):
        fit = qme.fit_noise(
            [(folded(1, 0), {"0": 7000, "1": 3000})], qme.NoiseSpec().add_readout(1e-3)
        )
    assert fit.parameters[0].value < 0.2 and near(fit.parameters[0], 0.3, np.inf)


def test_figures_that_only_their_sum_reveals_have_wide_error_bars():
    start = qme.NoiseSpec().add({"X": 0.01}, "x").add_readout(0.01)
    fit = qme.fit_noise([(folded(1, 0, [0]), {"0": 500, "1": 9500})], start, vary=KINDS[0:3:2])
    assert all(each.std > each.value for each in fit.parameters)
    assert qme.CircuitChain(folded(1, 0, [0]), fit.noise).failure_probability() == pytest.approx(
        0.05, abs=1e-3
    )


def test_values_are_fitted_by_weighted_least_squares():
    circuit, error = QuantumCircuit(1), depolarizing_error(0.1, 1)
    circuit.ry(np.pi / 4, 0)
    values, stds = np.array([0.50, 0.60]), np.array([0.03, 0.04])
    runs = [(circuit, ["X", {"Z": 1.0, "I": 0.0}], values, stds)]
    (found,) = qme.fit_noise(runs, error, vary=["one_qubit_gates"]).parameters
    shrunk = np.average(values, weights=stds**-2) * np.sqrt(2)
    assert found.start == pytest.approx(1 - average_gate_fidelity(SuperOp(error)))
    assert (found.value, found.std) == pytest.approx(
        ((1 - shrunk) / 2, 0.024 / np.sqrt(2)), rel=1e-3
    )


def test_a_learned_layer_and_a_long_sequence():
    circuit = QuantumCircuit(6)
    for _ in range(150):
        with circuit.box(label="layer"):
            circuit.cx([0, 2, 4], [1, 3, 5])
    circuit.measure_all()
    terms = [("X", [1], 1e-3), ("XX", [2, 3], 5e-4), ("Y", [5], 1e-3)]
    start = qme.NoiseSpec().add(PauliLindbladMap.from_sparse_list(terms, 6), "layer")
    (found,) = qme.fit_noise(runs_of([circuit], start.scaled(1.5), 4000), start).parameters
    assert near(found, 1.5 * found.start, 0.05)


def test_an_executor_and_the_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr("qiskit_markov_errors._parallel._QUIET_SECONDS", 0)
    start = device([0.01], [0.02, 0.02])
    runs = runs_of([folded(2, 0), folded(2, 3)], start.scaled(2), 1000)
    with qme.show_progress(), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert (
            qme.fit_noise(runs, start, executor=pool).parameters
            == qme.fit_noise(runs, start).parameters
        )
    assert "Fitting [" in capsys.readouterr().err


def test_bad_input_names_the_run_and_the_way_out():
    circuit, start = folded(2, 1), qme.NoiseSpec().add({"XI": 0.01}, "cx")
    good = (circuit, {"00": 99, "10": 1})
    for runs, vary, message in [
        ([], "two_qubit_gates", "not empty"),
        (good, "two_qubit_gates", r"\[\(circuit, counts\)\]"),
        ([good, (circuit, {"000": 1})], "two_qubit_gates", "Run 1.*3 bits"),
        ([(circuit, {"01": 1})], "two_qubit_gates", "Run 0.*outcome 01.*impossible"),
        ([(circuit, "ZZ", [1, 1], 0.1)], "two_qubit_gates", "a value for each"),
        ([(circuit, "ZZ", 1, 0)], "two_qubit_gates", "above 0"),
        ([good], ["two_qubit_gates", "readout"], "'readout'.*add_readout"),
        ([good], "gates", "two_qubit_gates"),
    ]:
        with pytest.raises(qme.InvalidArgumentError, match=message):
            qme.fit_noise(runs, start, vary=vary)


def test_the_memory_of_many_observables_is_that_of_their_number():
    circuit, start = QuantumCircuit(22), qme.NoiseSpec()
    circuit.ry(0.4, range(22))
    for qubit in range(21):
        circuit.cz(qubit, qubit + 1)
        start.add({"XX": 0.01}, "cz", qubits=(qubit, qubit + 1))
    observables = ["I" * (21 - qubit) + "Z" + "I" * qubit for qubit in range(22)]
    run = (circuit, observables, qme.CircuitChain(circuit, start).expectation_value(observables), 1)
    with pytest.warns(UserWarning, match="determine none"):
        qme.fit_noise([run], start, max_memory=1e6)
    with pytest.raises(qme.ChainTooLargeError, match=r"Run \d+ .* 21 variables .* max_memory"):
        qme.fit_noise([run] * 100, start, max_memory=1e6)
