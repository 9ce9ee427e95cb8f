"""Drawing counts, comparing with them, and fitting the noise to them."""

import csv
import json

import pytest

import qiskit_markov_errors as qme

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg a[1];\ncreg b[2];\n'
MEASURE = "measure q[0] -> a[0];\nmeasure q[1] -> b[0];\n"
FLIP = f"{HEAD}x q[1];\n{MEASURE}"
PAIR = f"{HEAD}cx q[0],q[1];\n{MEASURE}"
NOISE = ["--depolarizing", "0.2", "0.2"]


def record_of(run, *arguments):
    status, out, _ = run(*arguments, "--json")
    assert status == 0
    return json.loads(out)


@pytest.mark.parametrize("name", ["c.json", "c.CSV"])
def test_sampled_counts_are_explained_by_their_own_noise_alone(run, tmp_path, name):
    counts = record_of(run, "sample", FLIP, *NOISE, "--shots", "4000", "-o", name)["counts"]
    assert counts == {"00 0": pytest.approx(400, abs=80), "01 0": 4000 - counts["00 0"]}
    options = ("--counts", name, "--csv", "table.csv", "--plot", "p.svg")
    found = record_of(run, "analyze", FLIP, *NOISE, *options)["comparison"]
    assert found["shots"] == 4000
    assert found["p_value"] > 1e-3
    first, _ = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert (first["outcome"], float(first["measured"])) == ("00 0", counts["00 0"] / 4000)
    out = run("analyze", FLIP, "--depolarizing", "0.1", "0", "--counts", name)[1]
    assert "does not explain these 4,000 shots" in out


def test_a_seed_repeats_the_shots_and_loose_bits_are_kept(run):
    content = (
        'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[2] q;\nbit loose;\nbit[1] c;\nx q[0];\n'
        "loose = measure q[0];\nc[0] = measure q[1];"
    )
    first, again, other = (
        record_of(run, "sample", content, *NOISE, "--seed", seed)["counts"] for seed in "112"
    )
    assert first == again != other
    assert first["01"] == pytest.approx(0.9 * 1024, abs=40)


def test_a_fit_of_two_runs_is_saved(run, tmp_path):
    """Depolarizing by p flips a bit with p/2, and has the average infidelity p/2 or 3p/4."""
    (tmp_path / "pair.qasm").write_text(PAIR)
    (tmp_path / "flip.csv").write_text("outcome;count\n10;9500\n0;500\n")
    (tmp_path / "pair.json").write_text('{"0x0": 9700, "0x1": 100, "0x2": 100, "0x3": 100}')
    options = ("--vary", "one_qubit_gates,two_qubit_gates", "-o", "n.json", "--csv", "f.csv")
    files = ("flip.csv", "pair.qasm", "pair.json")
    record = record_of(run, "fit", FLIP, *files, *NOISE, *options, "--plot", "f.svg")
    found = {each["name"]: each["value"] for each in record["parameters"] if each["std"]}
    assert found == pytest.approx({"x": 0.05, "cx": 0.03}, rel=0.02)
    assert ",cx" in (tmp_path / "f.csv").read_text()
    chain = qme.CircuitChain(qme.load_circuit("pair.qasm"), qme.NoiseSpec.load("n.json"))
    assert chain.failure_probability() == pytest.approx(found["cx"])


@pytest.mark.parametrize(
    ("command", "content", "options", "words"),
    [
        ("sample", FLIP, [*NOISE, "-o", "c.txt"], ".json or .csv"),
        ("sample", FLIP, [*NOISE, "-o", "IN.QASM"], "already an input"),
        ("sample", f"{HEAD}x q[0];", NOISE, "measures nothing"),
        ("fit", FLIP, ["c.json", "IN.QASM", *NOISE], "in pairs"),
        ("fit", FLIP, ["c.json", *NOISE, "-o", "c.json"], "already an input"),
        ("fit", FLIP, ["c.json", *NOISE, "-o", "n.csv"], "must be .json"),
        ("fit", FLIP, ["c.json", *NOISE, "--vary", "zz"], "with --vary"),
        ("fit", f"{HEAD}h q[0];\n{MEASURE}", ["c.json", "--backend", "manila"], "that was run"),
        ("analyze", FLIP.replace("b[2]", "b[3]"), [*NOISE, "--counts", "c.json"], "c.json"),
        (
            "analyze",
            f"{HEAD}x q[0];\nmeasure q[0] -> a[0];",
            [*NOISE, "--counts", "c.json"],
            "never",
        ),
    ],
    ids=lambda value: repr(value)[-20:],
)
def test_bad_input_gets_one_line_and_writes_nothing(
    run, tmp_path, command, content, options, words
):
    (tmp_path / "c.json").write_text('{"010": 9, "000": 1}')
    status, out, err = run(command, content, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert {path.name for path in tmp_path.iterdir()} == {"IN.QASM", "c.json"}
