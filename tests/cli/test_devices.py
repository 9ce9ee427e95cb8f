"""Backends and calibration files as the noise, and fitting a circuit to them."""

import json
import math

import pytest
import reference as ref
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

import qiskit_markov_errors as qme

# A made-up line of three qubits, whose pair (0, 1) is dead.
CALIBRATION = """\
Qubit,T1 (us),T2 (us),Readout assignment error,Prob meas0 prep1,Prob meas1 prep0,\
Readout length (ns),√x (sx) error,Pauli-X error,Single-qubit gate length (ns),CZ error,\
Gate length (ns)
0,90,70,0.04,0.07,0.01,1000,0.001,0.001,40,1:1,1:80
1,110,60,0.03,0.05,0.01,1000,0.001,0.001,40,0:1;2:0.01,0:80;2:80
2,80,90,0.02,0.03,0.01,1000,0.001,0.001,40,1:0.01,1:80
"""
FLIP = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\ncreg c[1];\nx q[0];\nmeasure q -> c;'


@pytest.fixture(autouse=True)
def calibration(tmp_path):
    (tmp_path / "cal.csv").write_text(CALIBRATION, encoding="utf-8")


def record_of(run, *arguments):
    status, out, _ = run(*arguments, "--json")
    assert status == 0
    return json.loads(out)


def test_a_calibration_as_the_backend_and_as_the_noise(run):
    def failure(*options):
        return record_of(run, "analyze", FLIP, *options)["failure_probability"]

    # An error of 0.001 flips the bit with that chance. A 1 is misread more often than the mean.
    assert failure("--backend", "cal.csv") == pytest.approx(0.999 * 0.04 + 0.001 * 0.96)
    full = failure("--backend", "cal.csv", "--full-noise")
    assert full == pytest.approx(0.999 * 0.07 + 0.001 * 0.99, abs=3e-4)
    assert failure("--noise", "cal.csv") == full
    assert "already an input" in run("analyze", FLIP, "--backend", "cal.csv", "--csv", "cal.csv")[2]


def test_the_full_noise_of_a_fake_backend(run, manila):
    record = record_of(run, "analyze", FLIP, "--backend", "manila", "--full-noise")
    chain = qme.CircuitChain(qme.load_circuit("IN.QASM"), qme.NoiseSpec.from_backend(manila))
    assert record["failure_probability"] == pytest.approx(chain.failure_probability())
    assert not record["transpiled"]
    assert "no delays" in record["notes"][0]


@pytest.mark.filterwarnings("ignore:cal.csv. Lengths are missing")
def test_optimize_places_a_circuit_that_does_not_fit(run):
    content = qasm2.dumps(ref.ghz(2).measure_all(inplace=False))
    record = record_of(run, "optimize", content, "--noise", "cal.csv", "-o", "better.qpy")
    better, target = qme.load_circuit("better.qpy"), qme.load_target("cal.csv")
    assert record["transpiled"]
    assert record["after"] <= record["before"]
    assert sorted(better.layout.final_index_layout()) == [1, 2]
    assert all(
        target.instruction_supported(op.name, on)
        for op, on in ref.placed(better)
        if op.name != "barrier"
    )
    chain = qme.CircuitChain(better, qme.NoiseSpec.load("cal.csv"))
    assert record["failure_probability_after"] == pytest.approx(chain.failure_probability())
    perfect = qme.CircuitChain(better, qme.NoiseSpec().add_readout(0.0))
    assert [perfect.outcome_probability(key) for key in ("00", "11")] == pytest.approx([0.5, 0.5])


def test_optimize_leaves_a_fitted_circuit_on_its_qubits(run):
    record = record_of(run, "optimize", FLIP, "--backend", "cal.csv", "-o", "better.qpy")
    assert not record["transpiled"]
    assert qme.CircuitChain(qme.load_circuit("better.qpy"), {"X": 0.1}).active_qubits == (0,)


def test_optimize_may_preserve_less_than_the_operator(run):
    circuit = QuantumCircuit(2)
    circuit.ry(0.8, 0)
    circuit.ry(0.5, 1)
    circuit.rzz(0.04, 0, 1)
    circuit.h(0)
    content = qasm2.dumps(circuit.measure_all(inplace=False))

    def optimized(*options):
        return record_of(run, "optimize", content, "--backend", "manila", "-o", "a.qpy", *options)

    assert optimized()["multi_qubit_gates_after"] > 1
    rough = optimized("--preserve", "counts", "--approximate")
    assert rough["multi_qubit_gates_after"] == 0
    assert "left out 1 rotation" in rough["approximations"][-1]
    record = optimized("--observable", "Z1")
    assert record["multi_qubit_gates_after"] == 0
    state = Statevector(qme.load_circuit("a.qpy").remove_final_measurements(inplace=False))
    assert state.probabilities([record["final_qubits"][1]])[1] == pytest.approx(math.sin(0.25) ** 2)
    record = optimized("--correct", "00,01")
    assert record["objective"] == "failure"
    assert record["after"] == pytest.approx(record["failure_probability_after"])
    assert record["after"] > math.sin(0.25) ** 2


def test_gates_on_a_dead_pair_are_pointed_out(run):
    out = run("analyze", qasm2.dumps(ref.ghz(3)), "--backend", "cal.csv")[1]
    assert "no working gate" in out


def test_the_gates_in_a_branch_must_fit_too(run):
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.cregs[0], 1)):
        circuit.h(0)
    assert record_of(run, "analyze", qasm2.dumps(circuit), "--backend", "cal.csv")["transpiled"]


# Qubit 1 is excited, and waits while qubit 2 is reset.
WAITS = (
    'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[1];\nx q[1];\nx q[2];\nbarrier q;\n'
    "reset q[2];\nbarrier q;\nmeasure q[1] -> c[0];"
)


@pytest.mark.parametrize("source", ["--backend", "--noise"])
def test_waiting_for_a_length_that_the_file_lacks(run, source):
    def failure(*options):
        status, out, err = run(
            "analyze", WAITS, source, "cal.csv", *options, "--json", "--no-twirl"
        )
        assert status == 0
        return json.loads(out)["failure_probability"], err

    before, err = failure("--waiting", "delays")
    assert not err
    assert failure("--waiting", "alap")[0] == pytest.approx(before)
    assert "no length for reset" in failure("--waiting", "alap")[1]
    assert "--duration" in failure("--waiting", "alap")[1]
    after, err = failure("--waiting", "alap", "--duration", "reset=11µs")
    assert not err
    assert 0.99 - after == pytest.approx((0.99 - before) * math.exp(-0.1))
    assert (
        "--waiting alap" in run("analyze", WAITS, "--noise", "cal.csv", "--duration=reset=1ms")[2]
    )


def test_crosstalk_is_the_devices_own(run, sherbrooke):
    """Two neighbours wait in a superposition while a third qubit is measured."""
    circuit = QuantumCircuit(4, 1)
    circuit.sx([0, 1])
    circuit.measure(3, 0)
    circuit.barrier()
    options = ("--backend", "sherbrooke", "--waiting", "asap", "--crosstalk", "--quick")
    record = record_of(run, "analyze", qasm2.dumps(circuit), *options, "--observable", "X0")
    noise = qme.NoiseSpec.from_backend(sherbrooke, waiting="asap", crosstalk=True)
    expected = qme.CircuitChain(circuit, noise).expectation_value("IIIX")
    assert abs(expected) > 0.01
    assert record["expectation_value"] == pytest.approx(expected)
    assert record["error_budget"][0]["name"] == "zz"
    assert (
        "--crosstalk adds nothing" in run("analyze", FLIP, "--noise", "cal.csv", "--crosstalk")[2]
    )


def test_an_observable_follows_its_qubits_and_keeps_their_last_phases(run):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.swap(0, 1)
    circuit.rz(1.0, 1)
    circuit.measure_all(add_bits=True)
    content = qasm2.dumps(circuit).replace("barrier q[0],q[1];", "")
    options = ("--backend", "cal.csv", "--observable", "X1", "--show", "map", "--plot", "m.svg")
    record = record_of(run, "analyze", content, *options)
    assert record["transpiled"]
    assert record["ideal_expectation_value"] == pytest.approx(math.cos(1.0))
