"""What Qiskit's own readers misread or refuse: delays, conditions, and circuits in other files."""

import gzip
import io
import json
import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qpy, transpile
from qiskit.circuit import Annotation
from qiskit.circuit import library as lib
from qiskit.circuit.annotation import QPYSerializer
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeEncoder

import qiskit_markov_errors as qme
from qiskit_markov_errors._files import text as text_module

SECOND = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'
THIRD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
pytestmark = pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    path = tmp_path_factory.mktemp("dialects") / "circuit"

    def load(data):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return qme.load_circuit(path)

    return load


def as_qpy(circuit, **options):
    qpy.dump(circuit, buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def outcomes(circuit):
    found = qme.CircuitChain(circuit, qme.NoiseSpec()).outcome_probabilities()
    return {key: value for key, value in found.items() if value > 1e-12}


def names(circuit):
    return [instruction.name for instruction in circuit.data]


def test_definitions_after_an_opaque_gate_stay_their_own(loaded):
    circuit = loaded(
        'OPENQASM 2.0; include "qelib1.inc"; opaque rzz(t) a, b; opaque mine a;'
        "gate one a { x a; } gate two a { one a; z a; } qreg q[2]; two q[0]; rzz(1) q[0], q[1];"
    )
    assert Operator(circuit.data[0].operation) == Operator.from_label("Z") @ lib.XGate()
    assert circuit.data[1].operation == lib.RZZGate(1)


@pytest.mark.parametrize("dump", [qasm2.dumps, as_qpy])
def test_a_scheduled_circuit_comes_back_with_one_warning(loaded, sherbrooke, dump):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    circuit.measure_all()
    circuit = transpile(circuit, sherbrooke, scheduling_method="alap", seed_transpiler=1)
    with pytest.warns(UserWarning, match="read in dt.*qasm3.dump") as caught:
        found = loaded(dump(circuit))
    assert len(caught) == 1
    assert [(i.name, i.params) for i in found.data if i.name != "rz"] == [
        (i.name, i.params) for i in circuit.data if i.name != "rz"
    ]
    assert outcomes(found) == pytest.approx({"000": 0.5, "111": 0.5})


def test_a_lost_unit_is_noticed_anywhere(loaded):
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 1)):
        circuit.delay(100, 0, "us")
    with pytest.warns(UserWarning, match="unit of a delay"):
        loaded(as_qpy(circuit))
    circuit = QuantumCircuit(1)
    circuit.delay(1.5, 0, "us")
    for dump in (qasm2.dumps, as_qpy):
        with pytest.raises(qme.InvalidArgumentError, match=r"qasm3\.dump"):
            loaded(dump(circuit))


def test_qiskits_gates_keep_their_names_in_definitions_and_under_modifiers(loaded):
    circuit = loaded(
        THIRD + "gate g a, b { id a; rzz(1) a, b; } qubit[3] r;"
        "g r[0], r[1]; inv @ rxx(1) r[0], r[1]; ctrl @ ryy(1) r[0], r[1], r[2]; inv @ g r[0], r[1];"
    )
    assert names(circuit) == ["g", "rxx", "cryy", "g_dg"]
    assert names(circuit.decompose(["g", "g_dg"])) == ["id", "rzz", "rxx", "cryy", "rzz", "id"]
    for text in (THIRD + "qubit[2] q; rzz q[0], q[1];", SECOND + "qreg q[2]; ecr(1) q[0], q[1];"):
        with pytest.raises(qme.InvalidArgumentError, match=r"invalid.*[ '](rzz|ecr)"):
            loaded(text)


def test_a_gate_gets_its_angles_in_the_order_of_its_definition(loaded):
    circuit = loaded(THIRD + "gate g(theta, φ, a) q { u3(theta, φ, a) q; } qubit q; g(1, 2, 3) q;")
    assert Operator(circuit) == Operator(lib.UGate(1, 2, 3))


def test_quantinuums_published_form(loaded):
    circuit = loaded(
        'OPENQASM 2.0;\ninclude "qelib1.inc";\ninclude "hqslib1_dev.inc";\nqreg q[2]; qreg a[1];'
        "order3 q[0], q[1], a[0]; group2() q[0], q[1]; ZZ q[0],q[1];"
    )
    assert names(circuit) == ["barrier", "barrier", "rzz"]


# Each condition on the registers c[2] and d[1], and its meaning in Python.
CONDITIONS = {
    "c != 0": lambda c, d: c != 0,
    "c!=0 && d!=0": lambda c, d: c and d,
    "c[1]==1": lambda c, d: c >> 1,
    "c[0] == 0": lambda c, d: not c & 1,
    "c<=1": lambda c, d: c <= 1,
    "c > d": lambda c, d: c > d,
    "c < 9": lambda c, d: True,
    "c[0] > d[0]": lambda c, d: c & 1 > d,
    "(c[0] ^ d[0]) == 1": lambda c, d: c & 1 != d,
    "c[0] || c[1] && !d[0]": lambda c, d: c & 1 or (c >> 1 and not d),
    "~(c[0] & d[0]) | c[1]": lambda c, d: c != 1 or not d,
    "c & 2": lambda c, d: c & 2,
}


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("header", [SECOND, THIRD], ids=["2", "3"])
def test_conditions_mean_what_they_say(loaded, header, condition):
    circuit = loaded(
        f"{header}qreg q[4]; creg c[2]; creg d[1]; creg e[1]; h q[0]; h q[1]; h q[2];"
        "measure q[0] -> c[0]; measure q[1] -> c[1]; measure q[2] -> d[0];"
        f"if ({condition}) x q[3]; measure q[3] -> e[0];"
    )
    expected = {
        f"{bool(CONDITIONS[condition](c, d)):b} {d} {c:02b}": 1 / 8
        for c, d in product(range(4), range(2))
    }
    assert outcomes(circuit) == pytest.approx(expected)


def test_conditions_nest_and_have_an_else(loaded):
    circuit = loaded(
        THIRD + "qubit[2] q; bit[2] c; bit[1] d; h q[0]; c[0] = measure q[0];"
        "if (c != 3) { if (c != 0) reset q[0]; else x q[1]; } d[0] = measure q[1];"
    )
    assert outcomes(circuit) == pytest.approx({"1 00": 0.5, "0 01": 0.5})
    assert AerSimulator().run(circuit, shots=64).result().get_counts().keys() == {"1 00", "0 01"}


def test_pytkets_assignments(loaded):
    circuit = loaded(
        SECOND + "qreg q[2]; creg c[2]; creg d[3]; creg e[1]; h q[0]; measure q[0] -> c[0];\n"
        "c[1] = 1; d = c; e[0] = (c[0] ^ c[1]); if(e[0]==1) x q; if(c==3) d[2] = 1;"
        "e = d & 6; if(c[1]==1) measure q[1] -> c[1];"
    )
    assert outcomes(circuit) == pytest.approx({"0 010 10": 0.5, "0 111 01": 0.5})


def test_classical_statements_keep_the_line_numbers(loaded):
    with pytest.raises(qme.InvalidArgumentError, match="line 7: invalid"):
        loaded(SECOND + "qreg q[1]; creg c[1]; if (c[0]\n==1)\nx q[0]; c[0] =\n1;\nfrob q[0];")


@given(st.lists(st.sampled_from(["c", "c[0]", "c[2]", "q", "1", "7", *"()!~&<=", "==", "||"])))
def test_any_condition_loads_or_is_explained(loaded, words):
    try:
        circuit = loaded(f"{SECOND}qreg q[1]; creg c[2]; if ({' '.join(words)}) x q[0];")
    except qme.InvalidArgumentError as error:
        assert "line 3" in str(error)
    else:
        assert names(circuit) == ["if_else"]


def test_brakets_feed_forward(loaded):
    program = (
        "OPENQASM 3.0;\nbit[2] b;\n#pragma braket verbatim\nbox{\nprx(1.0, 0.0) $1;\n"
        "measure_ff(7) $1;\ncc_prx(pi, 0.0, 7) $1;\ncc_prx(pi, 0.5, 7) $2;\n}\n"
        "b[0] = measure $1;\nb[1] = measure $2;"
    )
    one = np.sin(0.5) ** 2
    assert outcomes(loaded(program)) == pytest.approx({"0 00": 1 - one, "1 10": one})
    with pytest.raises(qme.InvalidArgumentError, match=r"line 8.*measure_ff\(3\)"):
        loaded(program.replace("0.5, 7", "0.5, 3"))


def test_a_circuit_inside_another_file(loaded):
    circuit = QuantumCircuit(2)
    circuit.cx(1, 0)
    job = json.dumps({"params": {"pubs": [[circuit, None, 100]]}}, cls=RuntimeEncoder)
    source = json.dumps({"source": qasm2.dumps(circuit)})
    for data in (job, source, gzip.compress(as_qpy(circuit)), gzip.compress(job.encode())):
        assert loaded(data) == circuit
    with pytest.raises(qme.InvalidArgumentError, match=r"2 circuits.*RuntimeDecoder"):
        loaded(f"[{job}, {job}]")


def test_a_gzipped_file_keeps_to_the_limit(loaded, monkeypatch):
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 1000)
    with pytest.raises(qme.InvalidArgumentError, match="over the limit"):
        loaded(gzip.compress(b" " * 2000))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("# a code\nH 0\nDEPOLARIZE2(0.01) 0 1\nM 0 1\n", "Stim"),
        ("DECLARE ro BIT[1]\nH 0\nMEASURE 0 ro[0]\n", "Quil"),
        ('{\n  "cirq_type": "Circuit", "moments": []}', "Cirq"),
        ('{"bits": [], "commands": [], "implicit_permutation": []}', "pytket"),
        ("from qiskit import QuantumCircuit\nqc = QuantumCircuit(2)", "Python"),
        ("call void @__quantum__qis__h__body(%Qubit* null)", "QIR"),
        ('{"00": 5}', "JSON without a circuit"),
        ('{"__type__": "QuantumCircuit", "__value__": "AAAA"}', "damaged"),
        (pickle.dumps([1]), "pickle"),
        (b"PK\3\4", "zip"),
        (gzip.compress(b"OPENQASM 2.0;")[:-5], "gzip file is cut short"),
        ("OPENQASM 2.0;\nH 0\n", "invalid OpenQASM 2"),
    ],
    ids=range(12),
)
def test_other_formats_are_named(loaded, data, words):
    with pytest.raises(qme.InvalidArgumentError, match=words):
        loaded(data)


def test_the_advice_for_stim_works(loaded):
    stim = pytest.importorskip("stim")
    circuit = stim.Circuit("H 0\nCX 0 1\nX_ERROR(0.1) 0\nMR 0 1\nDETECTOR rec[-1] rec[-2]")
    text = circuit.without_noise().to_qasm(open_qasm_version=2, skip_dets_and_obs=True)
    assert outcomes(loaded(text)) == pytest.approx({"00": 0.5, "11": 0.5})


def test_qiskits_reason_for_a_qpy_file_is_passed_on(loaded):
    class Mine(Annotation):
        namespace = "ours"

    class Writer(QPYSerializer):
        def dump_annotation(self, namespace, annotation):
            return b""

        load_annotation = None

    circuit = QuantumCircuit(1)
    with circuit.box([Mine()]):
        circuit.x(0)
    with pytest.raises(qme.InvalidArgumentError, match=r"Qiskit cannot load it: .*ours"):
        loaded(as_qpy(circuit, annotation_factories={"ours": Writer}))
