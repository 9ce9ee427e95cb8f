"""Noise files: round trips, the forms in which people save them, and bad ones."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.circuit.library import XGate
from qiskit_aer.noise import NoiseModel, PauliLindbladError

import qiskit_markov_errors as qme

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_markov_errors.ApproximationWarning")
FIXTURE = Path(__file__).with_name("version_1.json")
VERSION_2 = Path(__file__).with_name("version_2.json")
TABLE = "gate,qubits,I,X,Z,XZ\nh,,0.997,0.001,0.002,\ncx,0 1,,,,0.01\nidle,,,0.003,,\n"


def loaded(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "NOISE.TXT")
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return qme.NoiseSpec.load(path)


def saved(noise):
    with tempfile.TemporaryDirectory() as folder:
        noise.save(Path(folder, "noise.json"))
        return Path(folder, "noise.json").read_text()


def test_version_one_loads_whole():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.swap(0, 1)
    for gate in (circuit.h, circuit.s, circuit.sx, circuit.y):
        gate(0)
    circuit.append(XGate(label="X"), [0])
    circuit.delay(1000, 0)
    circuit.measure_all()
    idle = 0.992
    steps = [
        0.988,
        0.994 * 0.993,
        0.997 * idle * 0.991,
        0.995 * idle,
        0.98**2 * idle,
        0.999 * idle,
        0.996 * idle,
        (1 + np.exp(-0.005)) ** 2 / 4 * idle,
    ]
    for noise in (qme.NoiseSpec.load(FIXTURE), loaded(saved(qme.NoiseSpec.load(FIXTURE)))):
        np.testing.assert_allclose(
            1 - qme.CircuitChain(circuit, noise).any_fault_probability(range(1, 9)),
            np.cumprod(steps),
        )
        readout = qme.CircuitChain(QuantumCircuit(2).measure_all(inplace=False), noise)
        assert readout.failure_probability() == pytest.approx(1 - 0.99 * 0.97)


def test_version_two_loads_whole():
    circuit = QuantumCircuit(3, 3)
    circuit.cz(1, 0)
    circuit.measure(0, 0)
    circuit.append(Instruction("measure_2", 1, 1, []), [1], [1])
    circuit.append(Instruction("measure_2", 1, 1, []), [2], [2])
    flipped = 0.1 * (1 - 0.06) + 0.9 * 0.05
    for noise in (qme.NoiseSpec.load(VERSION_2), loaded(saved(qme.NoiseSpec.load(VERSION_2)))):
        assert qme.CircuitChain(circuit, noise).failure_probability() == pytest.approx(
            1 - 0.99 * 0.97 * (1 - flipped)
        )
        assert json.loads(saved(noise))["version"] == 2


def test_version_three_loads_whole():
    circuit = QuantumCircuit(5)
    circuit.append(XGate(label="ignored"), [0])
    circuit.cz(0, 1)
    circuit.h([3, 4])
    first = qme.NoiseSpec.load(FIXTURE.with_name("version_3.json"))
    for noise in (first, loaded(saved(first))):
        assert json.loads(saved(noise))["version"] == 3
        values = qme.CircuitChain(circuit, noise).expectation_value(
            ["IIIIZ", "IIIZI", "IIZII", "IYIII"]
        )
        # Qubits 3 and 4 wait for 30 µs, and the twirl leaves the real part of their phase.
        kept = (1 + np.cos(2 * np.pi * 0.15)) / 2
        assert values == pytest.approx([-0.8 * 0.6, 1, 0.4, kept * np.sin(2 * np.pi * 0.3)])


def test_version_one_is_written_when_it_suffices(manila):
    for noise in (qme.NoiseSpec.load(FIXTURE), qme.NoiseSpec.from_backend(manila)):
        assert json.loads(saved(noise))["version"] == 1


@pytest.mark.parametrize("qubits", ["0.0", '"0"', '["0"]', "[0.0]", '"0.0"'])
def test_qubits_as_other_programs_write_them(qubits):
    expected = saved(qme.NoiseSpec().add({"X": 0.1}, "h", qubits=0))
    rule = f'{{"gates": "h", "qubits": {qubits}, "errors": {{"X": 0.1}}}}'
    assert saved(loaded(f'{{"version": 1, "rules": [{rule}]}}')) == expected
    assert saved(loaded("gate;qubits;X\nh;0,0;0,1")) == expected


LONG = "w" * 5000


@pytest.mark.parametrize(
    "text",
    [
        f"gate,X\nh,{LONG}",
        f"gate,X,{LONG}\nh,0.1,0.1",
        f"gate,qubits,X\nh,{LONG},0.1",
        f"gate,X\n{LONG},7",
        f"Qubit,T1 (us)\n0,{LONG}",
        f"Qubit,T1 (us),CZ error\n0,1,{LONG}",
        json.dumps({"version": 1, LONG: 1}),
        json.dumps({"version": 1, "rules": [{"when": LONG}]}),
        json.dumps({"version": 1, "rules": [{"errors": {LONG: 0.1}}]}),
        json.dumps({"version": 1, "rules": [{"errors": {"X": 0.1}, "qubits": [1] * 5000}]}),
        json.dumps({"errors": [{"type": LONG}]}),
        json.dumps({"qubits": [[LONG]], "gates": []}),
    ],
    ids=range(12),
)
def test_no_message_quotes_more_than_a_line(text):
    with pytest.raises(qme.InvalidArgumentError) as caught:
        loaded(text)
    assert "w" * 80 not in str(caught.value)
    assert len(str(caught.value).partition("NOISE.TXT")[2]) < 260


def test_device_noise_round_trips(manila):
    circuit = transpile(
        ref.ghz(4).measure_all(inplace=False), manila, seed_transpiler=1, scheduling_method="asap"
    )
    learned = qme.NoiseSpec().add(PauliLindbladError(["XI", "ZY"], [0.01, 0.02]), "cx")
    specs = [
        qme.NoiseSpec.from_noise_model(NoiseModel.from_backend(manila)),
        qme.NoiseSpec.from_target(manila, relaxation=True).twirled(),
        learned,
    ]
    for noise in specs:
        values = [
            qme.CircuitChain(circuit, n).failure_probability()
            for n in (noise, loaded(saved(noise)))
        ]
        assert values[0] == pytest.approx(values[1], rel=1e-12)
    with pytest.raises(qme.InvalidArgumentError, match="function"):
        saved(qme.NoiseSpec.from_function(print))


@given(st.text(min_size=1).filter(lambda t: t.strip() and "\ufffd" not in t), st.floats(1e-300, 1))
def test_any_label_and_probability_round_trip(label, chance):
    circuit = QuantumCircuit(1)
    circuit.append(XGate(label=label), [0])
    noise = loaded(saved(qme.NoiseSpec().add({"Y": chance}, label)))
    assert qme.CircuitChain(circuit, noise).any_fault_probability() == pytest.approx(
        chance, rel=1e-12
    )


def encodings(text):
    yield from (
        text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    )
    yield from (text.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "  \n"))


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.upper(),
        TABLE.lower(),
        TABLE.replace(",", " , "),
        TABLE.replace(",", "\t"),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        "Mesures d'été, gate errors,,,\n,,,,,\n" + TABLE + ",,,,,\n# fin d'été\n",
        TABLE.replace("0.001", "0.1%")
        .replace("0.002", "2E-3")
        .replace("0.003", '"0,3 %"')
        .replace("0 1", '"(0, 1)"'),
        TABLE.replace("\n", ",\n").replace(",X,", ",P(X),"),
        TABLE.replace("\n", ",gate\n").replace("XZ,gate", "XZ,Kind of row"),
        TABLE.replace("\n", ",2 runs on Monday\n").replace("XZ,2 runs on Monday", "XZ,Seen"),
        TABLE.replace("\n", ",7\n").replace("XZ,7", "XZ,Remarks"),
        TABLE.replace("0 1", "0.0 1.0"),
    ],
)
def test_tables_as_people_save_them(text):
    expected = (
        qme.NoiseSpec()
        .add({"X": 0.001, "Z": 0.002}, "h")
        .add({"XZ": 0.01}, "cx", qubits=[0, 1])
        .add_idle({"X": 0.003})
    )
    assert {saved(loaded(data)) for data in encodings(text)} == {saved(expected)}


def test_json_as_people_save_it():
    text = '{"Version": 1, "comment": "été",\n'
    text += '"RULES": [{"gates": " CX", "errors": {"xz ": "0,1 %", "II": 9.99E-1}}]}\n'
    assert {saved(loaded(data)) for data in encodings(text)} == {
        saved(qme.NoiseSpec().add({"XZ": 0.001}, "cx"))
    }


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "empty"),
        (b"PK\3\4", "not a text file"),
        ('{"version": 1,\n"rules": [\n{"gate": "h"}]}', "line 3.*'gate'.*Did you mean 'gates'"),
        ('{"version": 1,\n"rules": [\n{"errors": {"X": 1.5}}]}', "line 3.*add up to 1.5"),
        ('{"version": 1, "rules": [{"errors": {"X": NaN}}]}', "finite number"),
        ('{"version": 1, "rules": [{"errors": {"X": 0.1, "X": 0.2}}]}', "twice"),
        ('{"version": 1, "rules": [{"kraus": [[[1, 0], [0, 0.5]]]}]}', "identity"),
        ('{"version": 1,\n"rules": [', "line 2.*cut short"),
        ('{"version": 4, "new": 1}', "Upgrade"),
        ('{"rules": []}', "version"),
        ("[" * 100_000, "nested"),
        ("gate,X\n", "no rows"),
        ("gate,qbits,X\nh,0,0.1", "line 1.*Did you mean 'qubits'"),
        ("gate,X,XQ\nh,0.1,0.1", "line 1.*'XQ'.*call it 'comment'"),
        ("gate,X,wires\ncx,0.1,0 1", "line 1.*'wires'"),
        ("gate,X\nh,0.1\ngate,Z\nx,0.1", "line 3.*second header"),
        ('{"version": 1, "rules": [{"qubits": [0.5], "errors": {"X": 0.1}}]}', "integer.*0.5"),
        ("gate,X,Y\nh,0,001,0,002", "line 2.*semicolons"),
        ("gate,X,Y\nh,0.1,0.1\nx,0.1", "line 3.*cut short"),
        ("gate,X\nh,0.1\n\nH,0.2", "line 4.*line 2 already"),
        ("gate,qubits,XX\ncx,0.1,0.1", "line 2.*spaces between"),
        ("gate,I,X,Y,Z\nC20,0.976,0.0113,0.0073,0.0103", "line 2.*add up to 1.0049"),
        ("gate,X\nété,0.1".encode("cp1252"), "line 2.*UTF-8"),
        ("gate,X\nh,__import__('os')", "not a number"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_files_get_a_message_with_the_line(data, words):
    with pytest.raises(qme.InvalidArgumentError, match=f"NOISE.TXT.*{words}"):
        loaded(data)


@pytest.mark.parametrize("name", ["CNOT", "cx.", "ｃｘ"])
def test_a_name_that_is_nearly_a_gates_is_questioned(name):
    with pytest.warns(qme.NoiseMismatchWarning, match="Did you mean 'cx'"):
        loaded(f"gate,XX\n{name},0.1")


def loads_or_explains(text):
    try:
        noise = loaded(text)
    except qme.InvalidArgumentError as error:
        assert "NOISE.TXT" in str(error)
    else:
        assert loaded(saved(noise))._rules.readout == noise._rules.readout


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")
@settings(max_examples=250)
@given(
    st.sampled_from([TABLE, FIXTURE.read_text(), VERSION_2.read_text()]),
    st.floats(0, 1),
    st.integers(0, 4),
    st.text(',;"[]{}-.e019XI%\n ', max_size=3),
)
def test_damaged_files_load_or_explain(text, place, length, insert):
    start = int(place * len(text))
    loads_or_explains(text[:start] + insert + text[start + length :])


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=2),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["X", "on", "errors"]), inner, max_size=2)
    ),
)


@pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")
@settings(max_examples=250)
@given(st.data(), values)
def test_values_of_the_wrong_kind_load_or_explain(data, value):
    place = root = json.loads(data.draw(st.sampled_from([FIXTURE, VERSION_2])).read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(place) if isinstance(place, dict) else range(len(place)))
        )
        if not isinstance(place[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
            break
        place = place[key]
    place[key] = value
    loads_or_explains(json.dumps(root))
