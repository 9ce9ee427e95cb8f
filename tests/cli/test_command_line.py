"""The command line, and the circuit files that it reads and writes."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
import reference as ref
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Operator

import qiskit_markov_errors as qme
from qiskit_markov_errors._cli.main import main
from qiskit_markov_errors._methods.answers import Answer
from qiskit_markov_errors._validation import outcomes

NOISE = ["--depolarizing", "0.001", "0.01"]
HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def sample():
    circuit = ref.ghz(3)
    circuit.id(0)
    circuit.sx([1, 1])
    circuit.ecr([1, 1], [2, 2])
    circuit.swap(0, 1)
    circuit.cx([0, 0], [2, 2])
    return circuit.measure_all(inplace=False)


def as_qpy(circuit):
    qpy.dump(circuit, buffer := io.BytesIO())
    return buffer.getvalue()


def forms():
    yield as_qpy(sample())
    for text in (qasm2.dumps(sample()), qasm3.dumps(sample())):
        text = "// été\n" + text
        yield from (
            text.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        )
        yield text.replace("\n", "  \r\n\r\n")
        yield text.replace("\ncx ", "\nCX ").replace("\nh ", "\nH ").replace("\nid ", "\nID ")


def test_every_form_of_a_circuit_gives_the_librarys_numbers(run):
    chain = qme.CircuitChain(sample(), ref.uniform_noise(0.001, 0.01))
    for content in forms():
        status, out, err = run("analyze", content, *NOISE, "--json")
        record = json.loads(out)
        assert (status, err) == (0, "")
        assert record["error_probability"] == pytest.approx(chain.error_probability(0.1))
        assert record["failure_probability"] == pytest.approx(chain.failure_probability())
        assert record["max_gates"] == chain.max_gates(0.1, 0.05)
        assert {entry["name"] for entry in record["error_budget"]} == {
            "h",
            "cx",
            "id",
            "sx",
            "ecr",
            "swap",
        }


def test_a_files_own_gate_is_not_hidden(tmp_path):
    (tmp_path / "own").write_text(HEAD + "gate sx a { z a; }\nqreg q[1];\nsx q[0];")
    assert Operator(qme.load_circuit(tmp_path / "own")).equiv(Operator.from_label("Z"))


def test_standard_input_and_the_installed_module():
    command = [sys.executable, "-m", "qiskit_markov_errors", "analyze", "-", *NOISE]
    out = subprocess.run(
        command, input=as_qpy(sample()), capture_output=True, check=True
    ).stdout.decode()
    assert "P[wrong answer]" in out
    assert "exact" in out


def test_labels_stay_text_in_tables_and_pictures(run, tmp_path):
    circuit = QuantumCircuit(1)
    circuit.append(XGate(label="=1+$\\bad{$"), [0])
    assert run("analyze", as_qpy(circuit), *NOISE, "--csv", "c.csv", "--plot", "c.PNG")[0] == 0
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert (rows[1]["gate"], float(rows[1]["error_probability"])) == (
        "'=1+$\\bad{$",
        pytest.approx(0.0005),
    )
    assert (tmp_path / "c.PNG").read_bytes().startswith(b"\x89PNG")
    assert "labels" in run("optimize", as_qpy(circuit), *NOISE, "-o", "c.qasm")[2]


@pytest.mark.parametrize(
    ("name", "start"), [("o.qasm", b"OPENQASM 2"), ("o.QASM3", b"OPENQASM 3"), ("o.qpy", b"QISKIT")]
)
def test_optimize_writes_the_format_of_the_extension(run, tmp_path, name, start):
    status, out, _ = run(
        "optimize",
        qasm2.dumps(sample()),
        *NOISE,
        "-o",
        name,
        "--json",
        "--csv",
        "h.csv",
        "--plot",
        "h.svg",
    )
    record, better = json.loads(out), qme.load_circuit(name)
    assert status == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert (
        record["before"]
        > record["after"]
        == pytest.approx(
            qme.CircuitChain(better, ref.uniform_noise(0.001, 0.01)).failure_probability()
        )
    )
    assert Operator(better.remove_final_measurements(False)).equiv(
        sample().remove_final_measurements(False)
    )


def test_a_backend_transpiles_what_does_not_fit(run):
    status, out, _ = run(
        "optimize", qasm2.dumps(sample()), "--backend", "FakeManilaV2", "-o", "fits.qpy"
    )
    assert status == 0
    assert "transpiled" in out
    status, out, _ = run(
        "analyze", as_qpy(qme.load_circuit("fits.qpy")), "--backend", "manila", "--json"
    )
    assert not json.loads(out)["transpiled"]


def test_an_interval_is_shown_as_one(run):
    circuit = ref.ghz(30)
    circuit.ccx(0, 1, 2)
    record = json.loads(run("analyze", qasm2.dumps(circuit), *NOISE, "--json")[1])
    assert record["error_probability"] is None
    lower, upper = record["error_bounds"]
    assert 1 - record["fidelity"] - 0.1**2 <= lower < upper <= record["any_fault_probability"]
    assert "proven interval" in run("analyze", qasm2.dumps(circuit), *NOISE)[1]


def test_validate_ends_with_its_verdict(run, monkeypatch):
    assert (
        run(
            "validate",
            qasm2.dumps(sample()),
            *NOISE,
            "--shots",
            "300",
            "--csv",
            "v.csv",
            "--plot",
            "v.pdf",
        )[0]
        == 0
    )
    monkeypatch.setattr(outcomes, "_failure", lambda _: Answer(qme.Interval(0.5, 0.5)))
    status, out, _ = run("validate", qasm2.dumps(sample()), *NOISE, "--shots", "300", "--json")
    record = json.loads(out)
    assert (status, record["agrees"]) == (1, False)
    assert record["failure_probability"]["matches"] == [False]
    assert record["total_variation"]["matches"] == [True]


def test_validate_agrees_under_relaxation(run, tmp_path):
    damping = [np.diag([1, 0.6]).tolist(), [[0, 0.8], [0, 0]]]
    (tmp_path / "n.json").write_text(json.dumps({"version": 1, "rules": [{"kraus": damping}]}))
    status, out, err = run("validate", HEAD + "qreg q[1];\nx q[0];", "--noise", "n.json", "--json")
    assert status == 0
    assert json.loads(out)["infidelity"]["estimate"][-1] == pytest.approx(0.64)
    assert err.startswith("warning: ")
    assert "--no-twirl" in err


def doubling(levels):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(levels))
    return f"{HEAD}gate g0 a {{ x a; }}\n{gates}qreg q[1];\ng{levels} q[0];"


GOOD = HEAD + "qreg q[2];\nh q[0];\n"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", NOISE, "IN.QASM: the file is empty"),
        (HEAD, NOISE, "no instructions"),
        (GOOD + "cx q[0],", NOISE, "IN.QASM, line 5"),
        (GOOD + "h r[0];", NOISE, "line 5: invalid OpenQASM 2: 'r'"),
        ('OPENQASM 3;\ninclude "stdgates.inc";\nqubit[2] q;\ncx q[0],', NOISE, "line 4"),
        ("OPENQASM 3;\nqubit[2] q;\nfoo q[0];", NOISE, "line 3"),
        (as_qpy(sample())[:200], NOISE, "cut short"),
        (as_qpy([sample()] * 2), NOISE, "2 circuits"),
        (
            GOOD + "reset q[0];\nx q[0];",
            [*NOISE, "--show", "curves"],
            "IN.QASM: Instruction 1 (reset)",
        ),
        (GOOD, [*NOISE, "--show", "counts"], "measures nothing"),
        (GOOD, [*NOISE, "--full-noise"], "goes with --backend"),
        (GOOD, ["--backend", "gone.csv"], "gone.csv: No such file"),
        (GOOD, [*NOISE, "--max-work", "0"], "--max-work"),
        (GOOD + 'include "other.inc";', NOISE, "line 5: only qelib1.inc"),
        (GOOD, ["--noise", "gone.json"], "gone.json: No such file"),
        (GOOD, [*NOISE, "--delta", "1.5"], "--delta"),
        (GOOD, [*NOISE, "--gamma", "nan"], "--gamma"),
        (GOOD, [*NOISE, "--initial-state", "1,0"], "2 qubits need 4"),
        (GOOD, [*NOISE, "--plot", "gone/p.png"], "does not exist"),
        (GOOD, [*NOISE, "--csv", "IN.QASM"], "already an input"),
        (GOOD, ["--backend", "torrino"], "Did you mean 'torino'"),
        (GOOD, [], "--noise"),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_bad_input_gets_one_line_and_touches_nothing(run, tmp_path, content, options, words):
    (tmp_path / "old.csv").write_text("kept")
    status, out, err = run("analyze", content, "--csv", "old.csv", *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert {path.name for path in tmp_path.iterdir()} == {"IN.QASM", "old.csv"}
    assert (tmp_path / "old.csv").read_text() == "kept"


@pytest.mark.parametrize(
    ("module", "content", "options", "extra"),
    [
        ("matplotlib", GOOD, [*NOISE, "--plot", "p.png"], "plot"),
        ("qiskit_ibm_runtime", GOOD, ["--backend", "torino"], "ibm"),
        ("qiskit_qasm3_import", "OPENQASM 3;\nqubit q;", NOISE, "qasm3"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(run, monkeypatch, module, content, options, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in run("analyze", content, *options)[2]


@pytest.mark.skipif(sys.platform != "linux", reason="The memory cap is set as Linux does.")
def test_limits_hold_under_a_memory_cap(tmp_path):
    huge = bytearray(as_qpy(sample()))
    huge[33:37] = b"\x7f\xff\xff\xff"
    files = [
        doubling(60),
        doubling(60).replace("2.0", "3.0").replace("qelib1", "stdgates"),
        HEAD + "qreg q[4000000000];\nh q;",
        HEAD + "qreg q[20000];\n" + "h q;\n" * 100_000,
        "OPENQASM 3;\nqubit[4000000000] q;",
        "OPENQASM 3;\nreset $4000000000;",
        bytes(huge),
        b" " * (65 * 2**20),
    ]
    for number, content in enumerate(files):
        (tmp_path / str(number)).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
    code = f"""
import resource
from qiskit_markov_errors._cli import commands, main
import qiskit_markov_errors as qme
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
print([main.main(["analyze", str(number), *{NOISE}]) for number in range({len(files)})])
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout) == [2] * len(files)
    assert done.stderr.count("over the limit") == len(files)


def test_the_demo_needs_no_extra(capsys, monkeypatch):
    for module in ("matplotlib", "qiskit_ibm_runtime", "qiskit_qasm3_import"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    rows = [line.split()[-2:] for line in out.splitlines() if line.startswith("P[")]
    adder_wrong, adder_right, oracle_wrong, *_ = np.array(rows, dtype=float)
    assert adder_wrong + adder_right == pytest.approx(1, abs=1e-5)
    for before, after in (adder_wrong, oracle_wrong):
        assert after < 0.8 * before
    assert "Aer agrees" in out
    names = ("calibrated", "fitted", "true")
    rows = [line.split()[1:] for line in out.splitlines() if line.startswith(names)]
    (calibrated, p_calibrated), (fitted, p_fitted), (true, _) = np.array(rows, dtype=float)
    assert abs(fitted - true) < 0.015 < true - calibrated
    assert p_calibrated < 1e-3 < p_fitted
