"""OpenQASM as other tools write it, and circuits that must read back as they were written."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as lib
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary
from qiskit_aer.noise import NoiseModel, depolarizing_error
from scipy.linalg import block_diag, expm

import qiskit_markov_errors as qme
from qiskit_markov_errors._files.circuits import circuit_bytes


def loaded(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "circuit")
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return qme.load_circuit(path)


def names(circuit):
    return [instruction.name for instruction in circuit.data]


def turn(angle, **paulis):
    return expm(-0.5j * angle * SparsePauliOp.from_list(list(paulis.items())).to_matrix())


def in_plane(angle):
    return np.array([[0, np.exp(-1j * angle)], [np.exp(1j * angle), 0]])


PHASE = np.exp(0.3j)
ROOT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
SWAPPED = [0, 2, 1, 3]
# The name that each gate gets, and its matrix with the first qubit as the highest bit.
BRAKET = {
    "i": ("id", np.eye(2)),
    "si": ("sdg", np.diag([1, -1j])),
    "ti": ("tdg", np.diag([1, np.exp(-0.25j * np.pi)])),
    "v": ("sx", ROOT_X),
    "vi": ("sxdg", ROOT_X.conj()),
    "phaseshift(0.3)": ("p", np.diag([1, PHASE])),
    "prx(0.3, 0.5)": ("r", expm(-0.15j * in_plane(0.5))),
    "gpi(0.3)": ("gpi", in_plane(0.3)),
    "gpi2(0.3)": ("gpi2", (np.eye(2) - 1j * in_plane(0.3)) / np.sqrt(2)),
    "cnot": ("cx", np.eye(4)[[0, 1, 3, 2]]),
    "cv": ("csx", block_diag(np.eye(2), ROOT_X)),
    "iswap": ("iswap", np.diag([1, 1j, 1j, 1])[SWAPPED]),
    "pswap(0.3)": ("pswap", np.diag([1, PHASE, PHASE, 1])[SWAPPED]),
    "ecr": ("ecr", SparsePauliOp(["XI", "YX"], [1, -1]).to_matrix() / np.sqrt(2)),
    "cphaseshift(0.3)": ("cp", np.diag([1, 1, 1, PHASE])),
    "cphaseshift00(0.3)": ("cphaseshift00", np.diag([PHASE, 1, 1, 1])),
    "cphaseshift01(0.3)": ("cphaseshift01", np.diag([1, PHASE, 1, 1])),
    "cphaseshift10(0.3)": ("cphaseshift10", np.diag([1, 1, PHASE, 1])),
    "xx(0.3)": ("rxx", turn(0.3, XX=1)),
    "yy(0.3)": ("ryy", turn(0.3, YY=1)),
    "zz(0.3)": ("rzz", turn(0.3, ZZ=1)),
    "xy(0.3)": ("xy", turn(-0.15, XX=1, YY=1)),
    "ms(0.3, 0.5, 0.7)": ("ms", expm(-0.35j * np.kron(in_plane(0.3), in_plane(0.5)))),
    "ccnot": ("ccx", np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]),
}


@pytest.mark.parametrize("call", BRAKET)
def test_brakets_gates_have_their_matrices_and_qiskits_names(call):
    name, matrix = BRAKET[call]
    width = len(matrix).bit_length() - 1
    qubits = ", ".join(f"q[{qubit}]" for qubit in reversed(range(width)))
    circuit = loaded(f"OPENQASM 3.0;\nqubit[{width}] q;\n{call} {qubits};")
    assert names(circuit) == [name]
    assert Operator(circuit) == Operator(matrix)
    # Under a control, the global phase shows.
    circuit = loaded(f"OPENQASM 3.0;\nqubit[{width + 1}] q;\nctrl @ {call} q[{width}], {qubits};")
    assert Operator(circuit) == Operator(block_diag(np.eye(len(matrix)), matrix))


def test_a_whole_braket_program():
    circuit = loaded(
        "OPENQASM 3.0;\ninput float theta;\nbit[2] b;\n#pragma braket verbatim\n"
        "box{\nzz(theta) $0, $1;\ni $1;\n}\nb[0] = measure $0;\nif (b[0]) v $1; else i $1;\n"
        "#pragma braket result probability all\n"
    )
    assert names(circuit) == ["box", "measure", "if_else"]
    blocks = [*circuit.data[0].operation.blocks, *circuit.data[2].operation.blocks]
    assert [names(block) for block in blocks] == [["rzz", "id"], ["sx"], ["id"]]
    assert [parameter.name for parameter in circuit.parameters] == ["theta"]


def test_a_programs_own_names_win():
    circuit = loaded(
        'OPENQASM 3.0; include "stdgates.inc"; gate cnot a, b { cz a, b; } qubit[2] v;'
        "cnot v[0], v[1]; for int i in [0:1] { rx(i) v; }"
    )
    assert Operator(circuit.data[0].operation) == Operator(lib.CZGate())
    circuit = loaded("OPENQASM 3.0; gate h a { U(0, 0, pi) a; } qubit[1] s; h s; id s;")
    assert names(circuit) == ["h", "id"]
    assert Operator(circuit) == Operator(lib.ZGate())


def test_quantinuums_gates_match_pytkets():
    tket = pytest.importorskip("pytket.qasm")
    text = (
        'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg r[2];\nU1q(0.3, 0.5) r[0];\nRz(0.2) r[1];\n'
        "h r[1];\nZZ r[0], r[1];\nRZZ(0.7) r[1], r[0];\nRxxyyzz(0.1, 0.2, 0.4) r[0], r[1];\n"
    )
    expected = Operator(tket.circuit_from_qasm_str(text).get_unitary()).reverse_qargs()
    assert Operator(loaded(text)).equiv(expected)


def test_quantinuums_gates_get_qiskits_names():
    circuit = loaded(
        'OPENQASM 2.0; include "hqslib1.inc"; qreg r[2]; creg c[1]; U1q(0.3, 0.5) r[0];'
        "ZZ() r[0], r[1]; cs r[0], r[1]; if(c==1) Rz(0.2) r[1];"
    )
    assert [i.operation for i in circuit.data[:3]] == [
        lib.RGate(0.3, 0.5),
        lib.RZZGate(np.pi / 2),
        lib.CSGate(),
    ]
    assert names(circuit.data[3].operation.blocks[0]) == ["rz"]


def test_qiskits_gates_need_no_definition():
    circuit = loaded(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; c3sx q[0],q[1],q[2],q[3]; ecr q[0],q[1];'
    )
    assert [i.operation for i in circuit.data] == [lib.C3SXGate(), lib.ECRGate()]


THIRD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'


@pytest.mark.parametrize(
    "text",
    [
        THIRD + "def flip(qubit a) { x a; }\nflip(q[0]);",
        THIRD + "const int n = 1;\nx q[n];",
        THIRD + "rx(sin(0.5)) q[0];",
        THIRD + "#pragma braket noise bit_flip(0.1) q[0]\n",
        THIRD + "qubit[2 * 3] r;",
        'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[1]; creg c[2];\nc = c * c;',
        'OPENQASM 2.0;\ninclude "hqslib1_dev.inc";\nqreg q[1];\nsleep(0.1) q[0];',
        THIRD + "bit[2] c; if (c + 1 == 2) x q;",
    ],
    ids=range(8),
)
def test_a_valid_program_beyond_the_importer_is_not_called_invalid(text):
    with pytest.raises(qme.InvalidArgumentError, match=r"line 4.*importer") as caught:
        loaded(text)
    assert "invalid" not in str(caught.value)


@pytest.mark.parametrize(
    "line", ["x q[0]];", "frob q[0];", "x r[0];", "w" * 5000 + " q[0];"], ids=range(4)
)
def test_a_mistake_is_called_invalid_and_keeps_its_line(line):
    with pytest.raises(qme.InvalidArgumentError, match="line 5: invalid OpenQASM 3") as caught:
        loaded(THIRD + "ecr q[0], q[1];\n" + line)
    assert "w" * 80 not in str(caught.value)


def waiting(*durations, unit):
    circuit = QuantumCircuit(1)
    for duration in durations:
        circuit.delay(duration, 0, unit)
    return circuit


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("circuit", [waiting(100.0, unit="us"), waiting(160, 320, unit="dt")])
def test_delays_go_to_the_version_that_keeps_their_unit(circuit):
    assert loaded(circuit_bytes(circuit, "out.qasm")) == circuit


def test_a_format_that_would_change_a_delay_is_refused():
    with pytest.raises(qme.InvalidArgumentError, match=r"'delay' on qubits.*Write a"):
        circuit_bytes(waiting(100.0, unit="us"), "out.qasm2")


def awkward_circuits():
    def with_gates(*operations):
        circuit = QuantumCircuit(2, 1)
        for operation in operations:
            circuit.append(operation, range(operation.num_qubits))
        return circuit

    yield waiting(1e-4, unit="s")
    yield with_gates(lib.HGate(), depolarizing_error(0.1, 1))
    yield with_gates(*(lib.UnitaryGate(random_unitary(2, seed=seed)) for seed in (1, 2)))
    yield with_gates(lib.CXGate(ctrl_state=0))
    yield with_gates(lib.PauliGate("XX"))
    yield with_gates(lib.Initialize("1+"))
    yield with_gates(lib.XGate(label="mine"))
    nested = with_gates(lib.HGate())
    nested.measure(0, 0)
    with nested.if_test((0, 1)):
        nested.x(1, label="mine")
    yield nested


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")
@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")
@pytest.mark.parametrize("circuit", list(awkward_circuits()), ids=range(8))
def test_what_is_written_means_the_same_and_a_refusal_names_what_works(circuit):
    model = NoiseModel()
    for number, name in enumerate(["x", "h", "unitary", "mine", "cx", "XX"]):
        model.add_all_qubit_quantum_error(
            depolarizing_error(0.02 + number / 50, 1 + number // 4), name
        )
    relaxing = qme.NoiseSpec.from_backend(GenericBackendV2(2, seed=1))

    def answers(circuit):
        chains = (qme.CircuitChain(circuit, noise) for noise in (model, relaxing))
        return [chain.any_fault_probability() for chain in chains]

    written, refusals = [], []
    for extension in (".qpy", ".qasm", ".qasm2", ".qasm3"):
        try:
            data = circuit_bytes(circuit, f"out{extension}")
        except qme.InvalidArgumentError as error:
            refusals.append(str(error))
        else:
            written.append(f"Write a {extension} file.")
            assert answers(loaded(data)) == pytest.approx(answers(circuit), abs=1e-12), extension
    assert written
    assert all(message.endswith(tuple(written)) for message in refusals)


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_transpiled_circuits_are_written_in_every_format(sherbrooke, seed):
    circuit = random_circuit(3, 2, max_operands=2, measure=True, seed=seed)
    circuit = transpile(circuit, sherbrooke, optimization_level=0, seed_transpiler=1)
    for extension in (".qpy", ".qasm2", ".qasm3"):
        assert names(loaded(circuit_bytes(circuit, f"out{extension}"))) == names(circuit)


def test_parameters_and_conditions_are_written():
    circuit = QuantumCircuit(2, 2)
    circuit.measure(1, 1)
    with circuit.if_test((circuit.cregs[0], 2)):
        circuit.x(1)
    assert circuit_bytes(circuit, "out.qasm").startswith(b"OPENQASM 2")
    circuit.rzz(2 * Parameter("a"), 1, 0)
    assert loaded(circuit_bytes(circuit, "out.qasm")).num_parameters == 1
