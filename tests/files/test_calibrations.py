"""Calibrations: IBM's CSV in each year's layout, its backend properties, and Braket's devices."""

import csv
import gzip
import io
import json
import pickle
import pprint
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.circuit.library import RZZGate
from qiskit.converters import dag_to_circuit
from qiskit.quantum_info import Operator

import qiskit_markov_errors as qme
from qiskit_markov_errors._noise.formats.calibration.crosstalk import reported_zz
from qiskit_markov_errors._noise.formats.calibration.device import folded_rzz

# One made-up device of three qubits, in the layouts of four years.
OF_2021 = """\
Qubit,Frequency (GHz),T1 (µs),T2 (µs),Readout error,Sqrt-x (sx) error,CNOT error
,5.125,100,80,2e-2,0.0002,"cx0_1: 1.000e-2 "
1,5.25,120.5,90,3e-2,0.0003,"cx1_2: 2.000e-2 , cx1_0: 1.000e-2 "
2,5.375,50,130,4e-2,0.0004,"cx2_1: 2.000e-2 "
"""
OF_2022 = """\
Qubit,T1 (us),T2 (us),Frequency (GHz),Anharmonicity (GHz),Readout assignment error ,\
Prob meas0 prep1 ,Prob meas1 prep0 ,Readout length (ns),ID error ,√x (sx) error ,\
Single-qubit Pauli-X error ,CNOT error ,Gate time (ns)
Q0,100,80,5.125,-0.3,2e-2,0.03,0.01,1560,2e-4,2e-4,2.5e-4,0_1:1e-2,0_1:300.125
Q1,120.5,90,5.25,-0.3,3e-2,0.04,0.02,1560,3e-4,3e-4,3.5e-4,1_2:2e-2; 1_0:1e-2,1_2:400; 1_0:336
Q2,50,130,5.375,-0.3,4e-2,0.05,0.03,1560,4e-4,4e-4,4.5e-4,2_1:2e-2,2_1:436
"""
OF_2024 = """\
Qubit,T1 (us),T2 (us),Readout assignment error ,Prob meas0 prep1 ,Prob meas1 prep0 ,\
Readout length (ns),Z-axis rotation (rz) error ,√x (sx) error ,Pauli-X error ,ECR error ,\
Gate time (ns),Operational
0,100,80,0.02,0.03,0.01,1560,0,0.0002,0.00025,,,true
1,120.5,90,0.03,0.04,0.02,1560,0,0.0003,0.00035,1_2:0.02;1_0:0.01,1_2:660;1_0:660,true
2,50,130,0.04,0.05,0.03,1560,0,0.0004,0.00045,,,true
"""
OF_2026 = """\
"Qubit","T1 (us)","T2 (us)","Readout assignment error","Prob meas0 prep1","Prob meas1 prep0",\
"Readout length (ns)","Single-qubit gate length (ns)","RX error","Z-axis rotation (rz) error",\
"√x (sx) error","Pauli-X error","Gate length (ns)","CZ error","RZZ error","MEASURE error",\
"MEASURE_2 error","Operational"
0,100,80,0.02,0.03,0.01,1560,24,0.0002,0,0.0002,0.00025,1:68,1:0.01,1:0.011,0.02,0.06,Yes
1,120.5,90,0.03,0.04,0.02,1560,24,0.0003,0,0.0003,0.00035,2:84;0:68,2:0.02;0:0.01,\
2:0.022;0:0.011,0.03,0.07,Yes
2,50,100,0.04,0.05,0.03,1560,24,0.0004,0,0.0004,0.00045,1:84,1:0.02,1:0.022,0.04,0.08,Yes
"""
LAYOUTS = {"cx 2021": OF_2021, "cx 2022": OF_2022, "ecr 2024": OF_2024, "cz 2026": OF_2026}


def read(data, load=qme.load_target, **options):
    """What is loaded, and the text of the warning."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = Path(folder, "device.txt")
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        result = load(path, **options)
    assert len(caught) <= 1
    return result, "".join(str(item.message).partition("device.txt: ")[2] for item in caught)


def numbers(target):
    found = {
        (name, qubits): (entry.error, entry.duration, getattr(entry, "readout", None))
        for name in target.operation_names
        for qubits, entry in target[name].items()
        if entry is not None
    }
    return found, [(qubit.t1, qubit.t2, qubit.frequency) for qubit in target.qubit_properties]


def rewritten(text, change=lambda row: row, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(map(change, csv.reader(io.StringIO(text))))
    return out.getvalue()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_device(layout):
    target, _ = read(LAYOUTS[layout])
    gate = layout.split()[0]
    pairs = {(1, 0): 0.01, (1, 2): 0.02}
    if gate != "ecr":
        pairs |= {(0, 1): 0.01, (2, 1): 0.02}
    assert {pair: entry.error for pair, entry in target[gate].items()} == pairs
    assert [target["sx"][q,].error for q in range(3)] == [2e-4, 3e-4, 4e-4]
    assert [target["measure"][q,].error for q in range(3)] == [0.02, 0.03, 0.04]
    assert (target.qubit_properties[1].t1, target.qubit_properties[1].t2) == (120.5e-6, 90e-6)
    noise, _ = read(LAYOUTS[layout], qme.NoiseSpec.load)
    circuit = transpile(ref.ghz(3).measure_all(inplace=False), target=target, seed_transpiler=1)
    same = qme.NoiseSpec.from_backend(pickle.loads(pickle.dumps(target)))
    failure = qme.CircuitChain(circuit, noise).failure_probability()
    assert 0.08 < failure == qme.CircuitChain(circuit, same).failure_probability() < 0.14


def test_lengths_readout_and_relaxation_have_their_meaning():
    target, warning = read(OF_2026, durations={"reset": 2e-6, "measure_2": 1e-6})
    assert warning == ""
    assert (target["cz"][1, 2].duration, target["x"][0,].duration) == (84e-9, 24e-9)
    assert (target["rzz"][1, 2].error, target["measure_2"][2,].error) == (0.022, 0.08)
    assert read(OF_2022)[0]["cx"][0, 1].duration == 300.125e-9
    assert "rzz" not in read(OF_2026, fractional_gates=False)[0]
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(50_000, 0)
    circuit.measure_all()
    noise = qme.NoiseSpec.from_backend(read(OF_2026, dt=2e-9)[0])
    assert qme.CircuitChain(circuit, noise).outcome_probability("1") == pytest.approx(
        0.97 / np.e + 0.01 * (1 - 1 / np.e), abs=2e-4
    )


def with_decimal_commas(row):
    return [cell.replace(".", ",") for cell in row]


def with_decimal_commas_in_numbers(row):
    return [cell if ":" in cell else cell.replace(".", ",") for cell in row]


def resaved(text):
    yield from (text.encode(name) for name in ("utf-8-sig", "utf-16"))
    yield from (text.encode(name, "replace") for name in ("cp1252", "mac-roman", "ascii"))
    yield text.encode().decode("cp1252")
    yield from (rewritten(text, separator=separator) for separator in ";\t")
    yield from (rewritten(text, with_decimal_commas, separator) for separator in ";,")
    yield rewritten(text, lambda row: row[::-1])
    yield rewritten(text, lambda row: [*row, "Remarks" if row[0] == "Qubit" else "fine", ""])
    yield rewritten(text, with_decimal_commas_in_numbers, ";")
    yield text.upper()
    yield text.replace("1560", '"1,560"')
    yield text.replace("1560", '"1,560.000"')
    yield rewritten(text, with_decimal_commas, ";").replace("1560", "1.560,0")
    yield text.replace("0.04,", "4%,")
    header, *rows = text.splitlines()
    yield "\r\n".join(["sep=,", "Our device,,", "", header, *rows[::-1], ",,,"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_spreadsheets_copy_gives_the_same(layout):
    expected = numbers(read(LAYOUTS[layout])[0])
    for data in resaved(LAYOUTS[layout]):
        assert numbers(read(data)[0]) == expected, data


def test_units_are_those_of_the_headings():
    target, _ = read(OF_2021.replace("T1 (µs)", "T1 [ms]").replace("CNOT error", "CNOT error (%)"))
    assert (target.qubit_properties[0].t1, target["cx"][0, 1].error) == (0.1, 1e-4)
    assert target.qubit_properties[0].frequency == 5.125e9


def test_the_warning_says_what_is_lacking():
    _, warning = read(OF_2021)
    for words in (
        "2·T1 on qubit 2",
        "for cx, measure, reset, sx",
        "both 0 and 1 on qubits 0, 1, 2",
    ):
        assert words in warning
    target, warning = read(OF_2026.replace("2:0.02;", "").replace("120.5", ""))
    assert "T1 is missing, so there is no decay, on qubit 1" in warning
    assert "missing: cz[1, 2]" in warning
    assert set(target["cz"]) == {(0, 1), (1, 0), (2, 1)}
    assert "Not used: 'Init error'" in read(OF_2026.replace("MEASURE_2", "Init"))[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (OF_2026.replace("0.08,Yes", "0.08,No"), "Not operational, and left out: qubit 2"),
        (OF_2026.replace("0,0.0004,0.00045", "0,,"), "sx is missing on qubit 2"),
    ],
    ids=["marked", "empty"],
)
def test_a_qubit_that_does_not_work_is_not_used(text, words):
    target, warning = read(text)
    assert words in warning
    assert set(target["cz"]) == set(target["rzz"]) == {(0, 1), (1, 0)}
    circuit = transpile(ref.ghz(2), target=target, seed_transpiler=1)
    assert qme.CircuitChain(circuit, target).active_qubits == (0, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (OF_2021.replace("T1 (µs)", "T1"), "line 1.*'T1' has no unit"),
        (OF_2021.replace("T1 (µs)", "T1 (GHz)"), "line 1.*unit 'GHz'"),
        (OF_2021.replace("T2", "T1"), "line 1.*repeats"),
        (OF_2021.replace("3e-2", "3"), "line 3.*between 0 and 1"),
        (OF_2021.replace("120.5", "long"), "line 3.*'long'"),
        (OF_2021.replace("120.5", "120,5"), "line 3.*more cells"),
        (OF_2021.replace("\n2,", "\n1,"), "line 4.*line 3 already"),
        (OF_2021.replace("\n2,", "\n3,"), "qubit 2 has no row"),
        (OF_2021.partition("\n2,")[0], "cut short"),
        (OF_2021[:-40], "line 4.*cut short"),
        (OF_2026.replace(",1:68,", ",0.0888,"), "line 2.*time of day"),
        (OF_2026.replace(",1:0.01,", ",01:00.0,"), "line 2.*time of day"),
        (OF_2026.replace("Yes", "maybe"), "line 2.*Yes or No"),
        ("Qubit,T1 (us)\n0,100", "no error for sx"),
        ("gate,X\nh,0.1", "neither a calibration"),
        ('{"qubits": [[{"name": "T1", "value": 1}]], "gates": []}', "qubit 0.*no unit"),
        ('{"qubits": [],\n"gates": [', "line 2.*cut short"),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_bad_calibrations_are_explained(text, words):
    with pytest.raises(qme.InvalidArgumentError, match=f"device.txt.*{words}"):
        read(text)


@pytest.mark.parametrize("name", ["manila", "sherbrooke"])
def test_properties_give_the_backends_target_and_noise(name, request):
    backend = request.getfixturevalue(name)
    text = json.dumps(backend.properties().to_dict(), default=str)
    target, _ = read(text)
    for gate in ("sx", "x", "measure", "ecr" if name == "sherbrooke" else "cx"):
        assert target[gate].keys() == backend.target[gate].keys()
        for qubits, entry in backend.target[gate].items():
            found = target[gate][qubits]
            assert (found.error, found.duration) == pytest.approx((entry.error, entry.duration))
    circuit = transpile(ref.ghz(3).measure_all(inplace=False), backend, seed_transpiler=1)
    noises = read(text, qme.NoiseSpec.load)[0], qme.NoiseSpec.from_backend(backend)
    ours, theirs = (qme.CircuitChain(circuit, noise).outcome_probabilities() for noise in noises)
    assert ours == pytest.approx(theirs, abs=1e-12)


def test_properties_mark_qubits_and_gates_that_do_not_work(manila):
    properties = manila.properties().to_dict()
    off = {"name": "operational", "unit": "", "value": 0}
    properties["qubits"][4].append(off)
    next(g for g in properties["gates"] if g["qubits"] == [1, 0])["parameters"].append(off)
    target, _ = read(json.dumps(properties, default=str))
    assert set(target["cx"]) == {(0, 1), (1, 2), (2, 1), (2, 3), (3, 2)}


def test_durations_fill_only_what_the_file_lacks():
    circuit = ref.ghz(3)
    circuit.reset(0)
    circuit.measure_all()
    assert re.search(r"missing for reset, sx, x: .*scheduled.*durations=", read(OF_2024)[1])
    lengths = {"sx": 60e-9, "x": 60e-9, "reset": 2e-6, "ecr": 1e-9}
    target, warning = read(OF_2024, lambda path: qme.load_target(path, lengths))
    assert "Lengths" not in warning
    assert (target["sx"][2,].duration, target["ecr"][1, 0].duration) == (60e-9, 660e-9)
    assert "delay" in transpile(circuit, target=target, scheduling_method="alap").count_ops()
    for durations, words in [({"sxx": 1e-8}, "mean 'sx'"), ({"sx": 60}, "seconds"), (1e-9, "map")]:
        with pytest.raises(qme.InvalidArgumentError, match=words):
            read(OF_2024, durations=durations)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("0.02,,0.01", (0.01, 0.03)),
        ("0.02,0.03,", (0.01, 0.03)),
        (",,0.01", (0.01, 0)),
        (",0.03,", (0, 0.03)),
    ],
)
def test_half_a_readout_error_is_kept(row, expected):
    noise, warning = read(
        OF_2026.replace("0.02,0.03,0.01", row).replace("0.02,0.06", ",0.06"), qme.NoiseSpec.load
    )
    assert "One of the two readout errors is missing on qubit 0" in warning
    assert noise._rules.readout_of(0) == pytest.approx(expected)


def test_measuring_with_a_reset_has_the_error_of_its_measurement(manila):
    properties = manila.properties().to_dict()
    length = {"name": "gate_length", "unit": "ns", "value": 1000}
    error = {"name": "gate_error", "unit": "", "value": 0.25}
    for name, values in [("measure_2", [length, error]), ("measure_reset_2", [length])]:
        properties["gates"].append({"gate": name, "qubits": [0], "parameters": values})
    noise, _ = read(json.dumps(properties, default=str), qme.NoiseSpec.load)
    circuit = QuantumCircuit(1, 1)
    circuit.append(Instruction("measure_reset_2", 1, 1, []), [0], [0])
    assert qme.CircuitChain(circuit, noise).failure_probability() == pytest.approx(0.25)


def test_properties_load_however_they_were_saved(manila):
    properties = manila.properties().to_dict()
    text = json.dumps(properties, default=str)
    for data in [
        str(properties),
        pprint.pformat({"saved": "it's today", "properties": properties}),
        f'{{"version": 3, "device": {{"properties": {text}}}}}',
        json.dumps({"properties": text}),
        json.dumps(text),
        f"[{text}]",
        gzip.compress(text.encode()),
    ]:
        assert numbers(read(data)[0]) == numbers(read(text)[0])
    with pytest.raises(qme.InvalidArgumentError, match="2 calibrations"):
        read(f"[{text}, {text}]")


def test_crosstalk_is_resolved_against_the_coupled_pairs(sherbrooke):
    properties = sherbrooke.properties().to_dict()
    given = {entry["name"]: entry["value"] * 1e9 for entry in properties["general"]}
    pairs = {tuple(sorted(pair)) for pair in sherbrooke.coupling_map}
    expected = {(a, b): given[f"zz_{a}{b}"] for a, b in pairs if given[f"zz_{a}{b}"]}
    assert reported_zz(properties) == pytest.approx(expected)
    target, _ = read(json.dumps(properties, default=str))
    assert pickle.loads(pickle.dumps(target)).zz == pytest.approx(expected)
    properties["gates"] = [{"qubits": [1, 112]}, {"qubits": [12, 11]}]
    properties["general"] = [{"name": "zz_1112", "unit": "GHz", "value": 1e-5}]
    with pytest.warns(UserWarning, match="zz_1112 is not used"):
        assert reported_zz(properties) == {}


def fidelity(method, value, **more):
    return {"fidelityType": {"name": method}, "fidelity": value, **more}


def braket_device(native, **sections):
    connectivity = {"fullyConnected": "provider" in sections}
    paradigm = {"qubitCount": 3, "nativeGateSet": native, "connectivity": connectivity}
    return json.dumps({"service": {}, "paradigm": paradigm, **sections})


def braket_chip(native):
    """Made up, with qubits from 1, and a pair whose calibration has failed."""
    qubit = {
        "T1": {"value": 4e-5, "unit": "S"},
        "T2": {"value": 10, "unit": "us"},
        "oneQubitFidelity": [
            fidelity("RANDOMIZED_BENCHMARKING", 0.9995),
            fidelity("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", 0.999),
            fidelity("READOUT_ERROR_0_TO_1", 0.01),
            fidelity("READOUT_ERROR_1_TO_0", 0.03),
            fidelity("READOUT", 0.98),
        ],
    }
    clifford = fidelity("INTERLEAVED", 0.9, gateName="Two_Qubit_Clifford")
    pairs = {
        "1-2": [clifford, fidelity("INTERLEAVED", 0.99, gateName="CZ", direction=None)],
        "2-3": [
            fidelity("INTERLEAVED", 0.98, gateName="CZ", direction={"control": 3, "target": 2})
        ],
        "1-3": [fidelity("INTERLEAVED", 0.5, gateName="CZ", standardError=1.0)],
    }
    figures = {
        "oneQubitProperties": dict.fromkeys("123", qubit),
        "twoQubitProperties": {key: {"twoQubitGateFidelity": own} for key, own in pairs.items()},
    }
    return braket_device(native, standardized=figures)


@pytest.mark.parametrize(
    ("native", "gates"), [(["cz", "prx"], ["r", "rx"]), (["rx", "rz", "cz"], ["sx", "x"])]
)
def test_brakets_chips(native, gates):
    text = json.dumps(braket_chip(native))
    target, warning = read(text)
    for words in ("left out: qubit 0", "missing: cz[1, 3], cz[3, 1]", "durations="):
        assert words in warning
    assert {pair: entry.error for pair, entry in target["cz"].items()} == pytest.approx(
        {(1, 2): 0.01, (2, 1): 0.01, (3, 2): 0.02}
    )
    assert [target[gate][3,].error for gate in gates] == pytest.approx([0.001] * 2)
    assert (target.qubit_properties[1].t1, target.qubit_properties[1].t2) == (4e-5, 1e-5)
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit = transpile(circuit.measure_all(inplace=False), target=target)
    chain = qme.CircuitChain(circuit, read(text, qme.NoiseSpec.load)[0])
    assert chain.failure_probability() == pytest.approx(0.999 * 0.03 + 0.001 * 0.99)


def test_brakets_ion_traps():
    provider = {
        "fidelity": {"1Q": {"mean": 0.9999}, "2Q": {"mean": 0.9}, "spam": {"mean": 0.995}},
        "timing": {"T1": 100, "T2": 1, "1Q": 6e-5, "2Q": 1, "readout": 2e-4, "reset": 1e-4},
    }
    standardized = {
        "singleQubitFidelity": None,
        "twoQubitGateFidelity": [fidelity("RANDOMIZED_BENCHMARKING", 0.99)],
        "twoQubitGateDuration": {"value": 0.6, "unit": "ms"},
    }
    text = braket_device(["GPI", "GPI2", "ZZ"], provider=provider, standardized=standardized)
    target, warning = read(text, fractional_gates=False)
    assert "Lengths" not in warning
    assert len(target["rzz"]) == 6
    entries = target["rzz"][2, 0], target["sx"][1,], target["measure"][0,]
    assert [number for entry in entries for number in (entry.error, entry.duration)] == (
        pytest.approx([0.01, 6e-4, 1e-4, 6e-5, 0.005, 2e-4])
    )
    circuit = transpile(ref.ghz(3), target=target, scheduling_method="alap")
    assert 0.97 < qme.CircuitChain(circuit, qme.NoiseSpec.from_backend(target)).fidelity() < 0.98


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (braket_device(["cz"]), "no calibration"),
        ('{"service": {}, "paradigm": {"qubitCount": 34}, "provider": []}', "no calibration"),
        (braket_chip(["prx"]).replace("0.999}", "99.9}"), "qubit 1.*between 0 and 1"),
        (braket_chip(["prx"]).replace("gateName", "name"), "not the calibration.*gateName"),
        (braket_chip(["prx"]).replace('"1-2"', '"1-9"'), r"\[1, 9\]"),
    ],
    ids=range(5),
)
def test_bad_braket_files_are_explained(text, words):
    with pytest.raises(qme.InvalidArgumentError, match=f"device.txt.*{words}"):
        read(text)


@given(st.floats(-20, 20))
def test_rzz_is_folded_into_the_devices_range(angle):
    circuit = dag_to_circuit(folded_rzz([angle], [0, 1]))
    assert Operator(circuit) == Operator(RZZGate(angle))
    assert all(0 <= i.params[0] <= np.pi / 2 for i in circuit.data if i.name == "rzz")


@settings(max_examples=300)
@given(
    st.sampled_from(list(LAYOUTS.values())),
    st.floats(0, 1),
    st.integers(0, 4),
    st.text(',;"_:()-.e019%\n ', max_size=3),
)
def test_damaged_calibrations_load_or_explain(text, place, length, insert):
    start = int(place * len(text))
    try:
        noise, _ = read(text[:start] + insert + text[start + length :], qme.NoiseSpec.load)
    except qme.InvalidArgumentError as error:
        assert "device.txt" in str(error)
    else:
        assert "sx" in repr(noise)
