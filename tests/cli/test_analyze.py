"""``analyze`` answers each question that it can, and says what it could not."""

import csv
import json

import pytest
import reference as ref
from qiskit import QuantumCircuit, qasm2

from qiskit_markov_errors._cli import chains
from qiskit_markov_errors._methods import work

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
    assert "--max-work" in out
    assert "exact" in row(out, "P[any gate errs]")
    for title in ("P[wrong answer]", "total variation", "fidelity", "P[D > 0.1]"):
        assert "proven interval" in row(out, title)
    options += ("--json", "--quick", "--observable", "Z5 + X5 + Y5 + Z5 Z6")
    record = json.loads(run("analyze", qasm2.dumps(circuit), *options)[1])
    assert record["failure_probability"] is None
    assert record["failure_bounds"][1] == pytest.approx(record["any_fault_probability"])
    assert "--max-work" in record["unanswered"]["expectation_value"]
    assert record["error_bounds"] is None


def test_the_limit_of_the_first_rows_does_not_cut_the_later_ones_short(run, monkeypatch):
    circuit = QuantumCircuit(13)
    circuit.ry(0.3, range(6))
    circuit.z(range(6, 13))
    arguments = ("analyze", qasm2.dumps(circuit), "--depolarizing", "0.001", "0", "--json")
    whole = json.loads(run(*arguments)[1])
    monkeypatch.setattr(chains, "QUICK_WORK", 1.0)
    # Any limit allows a second of work. This takes that away.
    monkeypatch.setattr(work, "max", min, raising=False)
    assert (
        json.loads(run(*arguments, "--max-work", "1")[1])["error_bounds"] != whole["error_bounds"]
    )
    record = json.loads(run(*arguments)[1])
    assert record["fidelity"] == pytest.approx(0.9995**13)
    for key in ("error_budget", "error_bounds", "max_error_bounds", "distance_bounds"):
        assert record[key] == whole[key]


def test_a_dynamic_circuit(run, tmp_path):
    status, out, _ = run("analyze", DYNAMIC, *NOISE, "--json", "--csv", "c.csv", "--plot", "c.svg")
    record = json.loads(out)
    assert status == 0
    assert record["failure_probability"] == pytest.approx(0.05)
    assert record["fidelity"] is record["error_probability"] is record["max_gates"] is None
    assert [entry["harm"] for entry in record["error_budget"]] == pytest.approx([0.05, 0])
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


def analysis(run, content, *options):
    status, out, err = run("analyze", content, *options, "--json")
    assert (status, err) == (0, "")
    return json.loads(out)


def test_right_outcomes_give_a_failure_and_its_signed_budget(run, tmp_path):
    """Noise helps here, since the right outcome is the rare one."""
    options = ("--correct", "1", "--show", "budget", "--csv", "b.csv", "--plot", "b.svg")
    record = analysis(run, f"{HEAD}ry(pi/3) q[0];\n{MEASURE}", *NOISE, *options)
    assert record["failure_probability"] == pytest.approx(0.7)
    assert (record["no_outcome_is_wrong"], record["error_budget_of"]) == (False, "failure")
    (entry,) = csv.DictReader((tmp_path / "b.csv").read_text().splitlines())
    assert (entry["name"], float(entry["harm"])) == ("ry", pytest.approx(-0.05))


def test_failure_is_blamed_also_where_the_circuit_is_not_clifford(run):
    """Of the errors after the T gate, Z cannot change the counts."""
    content = f"{HEAD}ry(0.3) q[0];\nry(-0.3) q[0];\nt q[0];\n{MEASURE}"
    assert analysis(run, content, *NOISE)["error_budget_of"] == "failure"
    clifford = analysis(run, f"{HEAD}x q[0];\n{MEASURE}", *NOISE)
    assert clifford["error_budget"][0]["harmless"] == ["Z"]


FLAGGED = (
    'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[1];\ncreg flag[1];\n'
    "x q[0];\ncx q[0],q[1];\nmeasure q[0] -> c[0];\nmeasure q[1] -> flag[0];\n"
)


@pytest.mark.parametrize("selection", ["flag=1", "flag[0] = 1", "1=1,flag=1"])
def test_the_runs_that_are_kept(run, selection):
    """The X gate fails with 0.1, which the flag sees. Then 0.2 of the runs get random bits."""
    record = analysis(run, FLAGGED, *NOISE, "--postselect", selection, "--plot", "c.svg")
    assert record["acceptance_probability"] == pytest.approx(0.8 * 0.9 + 0.1)
    assert record["failure_probability"] == pytest.approx(0.05 / 0.82)
    assert record["fidelity"] is record["any_fault_probability"] is None
    assert [entry["harm"] for entry in record["error_budget"]] == pytest.approx([0.05 / 0.9, 0])


def test_validate_takes_the_question_too(run):
    options = ("--postselect", "flag=1", "--correct", "1 0", "--json")
    options += ("--quantities", "failure_probability,acceptance_probability")
    status, out, _ = run("validate", FLAGGED, *NOISE, *options)
    record = json.loads(out)
    assert (status, "total_variation" in record) == (0, False)
    assert record["acceptance_probability"]["estimate"] == [pytest.approx(0.82, abs=0.03)]
    assert record["failure_probability"]["estimate"] == [pytest.approx(0.77 / 0.82, abs=0.03)]


@pytest.mark.parametrize(
    ("text", "ideal", "noisy"),
    [
        ("IZ", -1, -0.64),
        ("z0", -1, -0.64),
        ("0.5*Z0 Z1 - 2e-1 Z_1 + 3", 3.7, 0.4 + 0.128 + 3),
        ("ZZ − .5 * Z0Z1", 0.5, 0.4),
    ],
)
def test_an_observable(run, text, ideal, noisy):
    record = analysis(run, FLAGGED, *NOISE, "--observable", text)
    assert record["expectation_value"] == pytest.approx(noisy)
    assert record["ideal_expectation_value"] == pytest.approx(ideal)
    assert record["error_budget_of"] == "observable"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--correct", "101"], "2 zeros and ones"),
        (["--postselect", "flg=1"], "Did you mean 'flag'"),
        (["--postselect", "flag"], "as in flags=00"),
        (["--postselect", "flag=01"], "string of 1"),
        (["--postselect", "c=0,c=1"], "two values"),
        (["--postselect", "c=0", "--depolarizing", "0", "0"], "No run passes"),
        (["--observable", "Z"], "needs 2 letters"),
        (["--observable", "Z2"], "from 0 to 1"),
        (["--observable", "Z0 X0"], "distinct"),
        (["--observable", "ZZ + "], "cannot be read"),
        (["--observable", "0,5 ZZ"], "cannot be read"),
        (["--observable", ""], "cannot be read"),
        (["--waiting", "alap"], "goes with --backend"),
        (["--duration", "sx=60"], "such as sx=60ns"),
    ],
)
def test_a_bad_question_gets_one_line(run, options, words):
    status, out, err = run("analyze", FLAGGED, *NOISE, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
