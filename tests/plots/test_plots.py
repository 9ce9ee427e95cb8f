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


def test_hitting_time(ax):
    top = qme.plot_hitting_time(CHAIN, ax=ax).collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(CHAIN.hitting_time_probability(0.1, range(4)).max())


def test_budget_labels_stay_text(ax):
    circuit = QuantumCircuit(1)
    circuit.append(XGate(label="$\\bad{$"), [0])
    qme.plot_error_budget(qme.CircuitChain(circuit, {"X": 0.1, "Z": 0.2}).error_budget(), ax=ax)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.3, 0.1])
    assert ax.get_yticklabels()[0].get_text() == "$\\bad{$ 0 (#0)"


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
