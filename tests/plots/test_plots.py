"""Each picture shows the numbers that it claims to."""

import numpy as np
import pytest
import reference as ref
from matplotlib.figure import Figure
from qiskit import QuantumCircuit
from qiskit.circuit.library import SXGate, XGate

import qiskit_markov_errors as qme


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


CHAIN = qme.CircuitChain(ref.ghz(3), {"X": 0.05, "Z": 0.02})


@pytest.mark.parametrize(
    "chain", [CHAIN, qme.RandomChain(qme.clifford_group(1), {"X": 0.1}), qme.BlochWalk(0.15)]
)
def test_accumulation(ax, chain):
    assert qme.plot_accumulation(chain, t=range(4), ax=ax) is ax
    np.testing.assert_allclose(ax.lines[0].get_ydata(), chain.max_error_probability(0.1, range(4)))
    np.testing.assert_allclose(ax.lines[2].get_ydata(), chain.expected_distance(range(4)))


def test_validation(ax):
    report = qme.validate_with_aer(CHAIN, shots=50, seed=1)
    qme.plot_validation(report, ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), report["error_probability"].estimate)


def test_validation_of_one_curve(ax):
    report = qme.validate_with_aer(CHAIN, shots=50, seed=1, quantities="error_probability")
    qme.plot_validation(report, ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), CHAIN.error_probability(0.1, range(4)))


def test_validation_of_a_dynamic_circuit(ax):
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.reset(0)
    circuit.x(0)
    circuit.measure(0, 0)
    report = qme.validate_with_aer(qme.CircuitChain(circuit, {"X": 0.1}), shots=50, seed=1)
    qme.plot_validation(report, ax=ax)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.1, 0.1, 0.9, 0.1, 0.9])


def bars(ax):
    heights = np.reshape([bar.get_height() for bar in ax.patches], (2, -1)).round(9).T.tolist()
    return dict(zip((label.get_text() for label in ax.get_xticklabels()), heights))


def test_counts(ax):
    circuit = ref.ghz(2).measure_all(inplace=False)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add_readout(0.0, 0.2))
    assert bars(qme.plot_counts(chain, ax=ax)) == {
        "00": [0.5, 0.52],
        "01": [0, 0.08],
        "10": [0, 0.08],
        "11": [0.5, 0.32],
    }
    assert bars(qme.plot_counts(chain, most=2, ax=Figure().subplots()))["2 others"] == [0, 0.16]
    with pytest.raises(qme.InvalidArgumentError, match="measures nothing"):
        qme.plot_counts(CHAIN, ax=ax)


def test_measured_counts_are_selected_and_marginalised_like_ours(ax):
    circuit = ref.ghz(3).measure_all(inplace=False)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add_readout(0.0), postselect={0: 1})
    counts = {"111": 60, "0x5": 20, "011": 20, "000": 99}
    assert chain.kept_counts(counts) == {"111": 60, "101": 20, "011": 20}
    qme.plot_counts(chain, [2, 0], counts=counts, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["10", "11"]
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([0, 1, 0, 1, 0.2, 0.8])
    np.testing.assert_allclose(ax.collections[0].get_segments()[0][:, 1], [0.16, 0.24])


def test_a_fit_has_a_panel_for_each_unit(ax):
    figures = [
        qme.FittedParameter("readout", (0,), 0.01, 0.2, 0.02, "$\\bad{$"),
        qme.FittedParameter("readout", (1,), 0.01, 0.01, np.inf),
        qme.FittedParameter("zz", (0, 1), 0.0, -3000.0, 500.0),
    ]
    assert qme.plot_fit(qme.NoiseFit(qme.NoiseSpec(), 1.0, tuple(figures)), ax=ax) is ax
    errors, frequencies = (each.collections[0].get_segments() for each in ax.figure.axes)
    np.testing.assert_allclose(errors, [[[0.01, 0.18], [0.01, 0.22]]])
    np.testing.assert_allclose(frequencies, [[[0, -3.5], [0, -2.5]]])


def test_counts_of_a_wide_circuit_need_fewer_bits(ax):
    circuit = ref.ghz(40).measure_all(inplace=False)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add_readout(0.0, 0.2))
    with pytest.raises(qme.ChainTooLargeError, match="Pass clbits"):
        qme.plot_counts(chain, ax=ax)
    assert bars(qme.plot_counts(chain, [39], ax=ax)) == {"0": [0.5, 0.6], "1": [0.5, 0.4]}


def test_hitting_time(ax):
    top = qme.plot_hitting_time(CHAIN, ax=ax).collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(CHAIN.hitting_time_probability(0.1, range(4)).max())


def test_budget_labels_stay_text(ax):
    circuit = QuantumCircuit(1)
    circuit.append(XGate(label="$\\bad{$"), [0])
    qme.plot_error_budget(qme.CircuitChain(circuit, {"X": 0.1, "Z": 0.2}).error_budget(), ax=ax)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.3, 0.1])
    assert ax.get_yticklabels()[0].get_text() == "$\\bad{$ 0 (#0)"


def shifted():
    """A budget in which qubit 0 lowers the value, and the pair (1, 2) raises it."""
    circuit = QuantumCircuit(3)
    circuit.id(0)
    circuit.x(1)
    circuit.cz(2, 1)
    noise = qme.NoiseSpec().add({"X": 0.1}, "id").add({"XI": 0.05}, "cz")
    return qme.CircuitChain(circuit, noise).error_budget({"IIZ": 1, "IZI": 1})


def test_a_signed_budget(ax):
    qme.plot_error_budget(shifted(), ax=ax)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([-0.2, 0.1])
    assert ax.patches[0].get_facecolor() != ax.patches[1].get_facecolor()


def test_the_harm_on_the_devices_graph(ax, manila):
    *_, pairs, idle, qubits = qme.plot_error_map(shifted(), manila, ax=ax).collections
    assert pairs.get_array().tolist() == pytest.approx([0.1])
    assert qubits.get_array().tolist() == pytest.approx([-0.2, 0, 0])
    np.testing.assert_allclose(pairs.get_segments()[0], qubits.get_offsets()[1:])
    # The device is a line, and qubit 3 is the one unused neighbour.
    line = np.vstack([qubits.get_offsets(), idle.get_offsets()])
    np.testing.assert_allclose(np.linalg.norm(line - line[0], axis=1), range(4), atol=0.02)
    with pytest.raises(qme.InvalidArgumentError, match="by_gate"):
        qme.plot_error_map(shifted().by_gate(), ax=ax)


def test_measured_survivals_have_error_bars(ax):
    def result(length, zeros):
        return {"counts": {"0": zeros, "1": 100 - zeros}, "metadata": {"xval": length}}

    data = [result(1, 90), result(1, 90), result(5, 60), result(5, 80)]
    (drawn,) = qme.plot_benchmarking(measured=data, ax=ax).containers
    ends = [segment[:, 1] for segment in drawn[2][0].get_segments()]
    shots = (0.9 * 0.1 / 200) ** 0.5
    np.testing.assert_allclose(ends, [[0.9 - shots, 0.9 + shots], [0.6, 0.8]])
    with pytest.raises(qme.InvalidArgumentError, match="ExperimentData"):
        qme.plot_benchmarking(measured={"0": 5}, ax=ax)


def test_annealing(ax):
    result = qme.anneal(ref.random_circuit(3, 30, 1), {"X": 0.01}, iterations=500, seed=1)
    np.testing.assert_allclose(
        qme.plot_annealing(result, ax=ax).lines[0].get_ydata(), result.history
    )


def test_benchmarking(ax):
    found = qme.predict_benchmarking(qme.NoiseSpec().add({"X": 0.01}, "sx"), interleaved=SXGate())
    np.testing.assert_allclose(
        qme.plot_benchmarking(found, ax=ax).lines[1].get_ydata(), found.interleaved_survival
    )


def test_transitions(ax):
    chain = qme.RandomChain(
        qme.pauli_group(1), dict.fromkeys("XYZ", 0.05), initial_state=np.sqrt([0.7, 0.3])
    )
    good, bad = qme.plot_transitions(chain.transition_matrix(), 0.5, ax=ax).collections
    assert (len(good.get_offsets()), len(bad.get_offsets())) == (8, 8)
    assert (
        len(qme.plot_transitions(CHAIN.transition_matrix(), ax=Figure().subplots()).collections)
        == 3
    )
