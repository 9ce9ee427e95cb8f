"""``analyze`` answers each question that it can, and says what it could not."""

import csv
import json

import pytest
import reference as ref
from qiskit import qasm2

NOISE = ["--depolarizing", "0.2", "0.2"]
HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\ncreg c[1];\n'
MEASURE = "measure q[0] -> c[0];\n"
# The X gate runs half the time, and then depolarizing by 0.2 undoes it with 0.1.
DYNAMIC = f"{HEAD}h q[0];\n{MEASURE}if (c==1) x q[0];\n{MEASURE}"
DAMPING = {"version": 1, "rules": [{"kraus": [[[1, 0], [0, 0.6]], [[0, 0.8], [0, 0]]]}]}


def row(out, title):
    return next(line for line in out.splitlines() if line.startswith(title))


def test_it_says_when_no_outcome_counts_as_wrong(run):
    content = f"{HEAD}ry(pi/3) q[0];\n{MEASURE}"
    assert "No outcome counts as wrong" in run("analyze", content, *NOISE)[1]
    record = json.loads(run("analyze", content, *NOISE, "--json")[1])
    assert (record["failure_probability"], record["no_outcome_is_wrong"]) == (0, True)
    assert record["total_variation"] == pytest.approx(0.05)
    assert record["fidelity"] == pytest.approx(0.9)
    assert record["hellinger_fidelity"] == pytest.approx((0.525**0.5 + 0.075**0.5) ** 2)


def test_a_circuit_that_just_never_fails_is_not_called_void(run):
    record = json.loads(
        run("analyze", f"{HEAD}x q[0];\n{MEASURE}", "--depolarizing", "0", "0", "--json")[1]
    )
    assert (record["failure_probability"], record["no_outcome_is_wrong"]) == (0, False)


def test_only_the_twirled_rows_are_marked(run, tmp_path):
    (tmp_path / "n.json").write_text(json.dumps(DAMPING))
    arguments = ("analyze", f"{HEAD}x q[0];\n{MEASURE}", "--noise", "n.json")
    out = run(*arguments)[1]
    assert row(out, "P[wrong answer]").split()[-2:] == ["0.64", "exact"]
    assert row(out, "fidelity").split()[-2:] == ["0.36", "exact"]
    assert row(out, "P[D > 0.1]").endswith("in the approximated model")
    assert out.count("approximation: ") == 1
    status, out, err = run(*arguments, "--no-twirl", "--json")
    record = json.loads(out)
    assert (status, err, record["approximations"]) == (0, "", [])
    assert record["failure_probability"] == pytest.approx(0.64)
    assert record["error_probability"] is record["error_bounds"] is None
    assert "--no-twirl" in record["unanswered"]["error_probability"]


def test_a_question_out_of_reach_hides_no_other(run):
    circuit = ref.brickwork(24, 3)
    circuit.ry(0.3, range(24))
    circuit.compose(ref.brickwork(24, 3, 1), inplace=True)
    circuit.measure_all()
    options = ("--depolarizing", "0.001", "0.01", "--max-work", "100")
    status, out, _ = run("analyze", qasm2.dumps(circuit), *options)
    assert status == 0
    assert "no answer" in row(out, "total variation")
    assert "--max-work" in out
    assert "exact" in row(out, "P[any gate errs]")
    assert "no answer" in row(out, "fidelity")
    assert "proven interval" in row(out, "P[D > 0.1]")
    # What is quick comes first, and the interval for the failure after it.
    assert out.index("P[wrong answer]") < out.index("harm") < out.rindex("P[wrong answer]")
    record = json.loads(run("analyze", qasm2.dumps(circuit), *options, "--json")[1])
    assert record["failure_bounds"] is not None
    assert "failure_probability" not in record["unanswered"]
    record = json.loads(run("analyze", qasm2.dumps(circuit), *options, "--json", "--quick")[1])
    assert record["failure_bounds"] is record["error_bounds"] is None
    assert record["error_budget"]


def test_a_dynamic_circuit(run, tmp_path):
    status, out, _ = run("analyze", DYNAMIC, *NOISE, "--json", "--csv", "c.csv", "--plot", "c.svg")
    record = json.loads(out)
    assert status == 0
    assert record["failure_probability"] == pytest.approx(0.05)
    assert record["fidelity"] is record["error_probability"] is record["max_gates"] is None
    assert "Instruction 1 (measure)" in record["unanswered"]["expected_distance"]
    _, *rows = csv.reader((tmp_path / "c.csv").read_text().splitlines())
    assert [list(map(float, line)) for line in rows] == [
        pytest.approx([0, 1, 0.95]),
        pytest.approx([1, 0, 0.05]),
    ]


def test_the_other_commands_take_a_dynamic_circuit(run):
    status, out, _ = run("validate", DYNAMIC, *NOISE, "--json", "--plot", "v.png")
    assert status == 0
    assert json.loads(out)["failure_probability"]["estimate"] == [pytest.approx(0.05, abs=0.02)]
    status, out, _ = run("optimize", DYNAMIC, *NOISE, "--json", "-o", "better.qpy")
    assert status == 0
    assert json.loads(out)["failure_probability_after"] <= 0.05 + 1e-12
