"""Counts as people save them."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeEncoder

import qiskit_markov_errors as qme
from qiskit_markov_errors._files.counts import counts_key, read_counts, write_counts

COUNTS = {"001": 2, "110": 1}
FORMS = [
    '{"00 1": 2, "11 0": 1}',
    '{"shots": 3, "qubits": [0, 1], "layout": {"0": 5}, "counts": {"001": 2.0, "110": "1"}}',
    '[{"0x1": 2, "0b110": 1}]',
    '["001", "110", "001"]',
    '{"memory": [1, 6, 1]}',
    str(COUNTS),
    str(Counter(COUNTS)),
    "{1: 2, 6: 1}",
    str({np.str_("001"): np.int64(2), np.str_("110"): np.int64(1)}),
    json.dumps(json.dumps(COUNTS)),
    "001,2\n110,1",
    "\ufeffMy run\r\n\r\nCount;Bitstring;\r\n2;1;\r\n1;110;\r\n",
    "Measurement outcome\tFrequency\tProbability\n00 1\t2\t0.67\n11 0\t1\t0.33",
    ",count\n001,2\n110,1",
    "state,counts\n1.0,2.0\n110.0,1.0",
    '\'001,2\n="110",1',
    "1\n110\n1",
    "shot,outcome,device\n0,001,a\n1,110,a\n2,001,a",
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("counts") / "counts"

    def read(text, sizes=(2, 1)):
        path.write_bytes(text.encode())
        return read_counts(path, sizes)

    return read


@pytest.mark.parametrize("text", FORMS, ids=range(len(FORMS)))
def test_every_form_gives_the_counts(read, text):
    assert read(text) == COUNTS


def test_qiskits_results(read):
    circuit = QuantumCircuit(
        QuantumRegister(3), ClassicalRegister(1, "z"), ClassicalRegister(2, "a")
    )
    circuit.x(1)
    circuit.h(0)
    circuit.measure(range(3), range(3))
    result = AerSimulator().run(circuit, shots=50, memory=True, seed_simulator=1).result()
    expected = {key.replace(" ", ""): number for key, number in result.get_counts().items()}
    for text in (json.dumps(result.to_dict(), default=str), str(result.get_counts())):
        assert read(text) == expected
        with pytest.raises(qme.InvalidArgumentError, match="but the circuit"):
            read(text, [4])
    result = StatevectorSampler(seed=1).run([circuit], shots=50).result()
    text = json.dumps(result, cls=RuntimeEncoder)
    assert read(text) == result[0].join_data().get_counts()
    assert read(text).keys() == {"010", "011"}
    with pytest.raises(qme.InvalidArgumentError, match="registers of"):
        read(text, [1, 2])
    circuit.rx(Parameter("a"), 0)
    circuit.data.insert(0, circuit.data.pop())
    result = StatevectorSampler().run([(circuit, [[0], [1]])], shots=2).result()
    with pytest.raises(qme.InvalidArgumentError, match="2 sets of parameters"):
        read(json.dumps(result, cls=RuntimeEncoder))


def test_grouped_digits_need_a_plain_count_beside_them(read):
    assert read("001;1.024\n110;7") == read('001,"1,024"\n110,7') == {"001": 1024, "110": 7}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1.01E+11,5\n1,2", "line 1.*spreadsheet has rounded"),
        ("1;2\n1,01E+11;5", "line 2.*spreadsheet has rounded"),
        ("01,5\n11,2", "line 1.*2 bits, but the circuit has 3"),
        ("1,5\n1101,2", "line 2.*4 bits"),
        ("512,001\n488,110", "line 1.*'512' must be bits"),
        ("1,5\n2,7", "line 2.*'2' must be bits"),
        ("001,5\n001,7", "line 2.*line 1 already"),
        ("001,1.000\n110,2.000", "line 1.*whole number"),
        ("001,1.02E+03", "line 1.*whole number"),
        ("001,\n110,", "line 1.*whole number"),
        ("110,5\n001", "line 2.*whole number"),
        ("0,0,1\n1,1,0", "line 1.*no heading"),
        ("outcome,probability\n001,1", "line 1.*unclear"),
        ("outcome,count\n", "no shots"),
        ('{"001": 5,\n"110": -1}', "line 2.*negative"),
        ('{"001": 0.5,\n"110": 0.5}', "line 1.*probability"),
        ('{"001": 5,\n"0x1": 1}', "line 2.*line 1 already"),
        ('{"001": 5,\n"001": 1}', "twice"),
        ('{"1": 5, "10": 1}', "1 bits"),
        ('{"0 01": 5}', r"registers of \[1, 2\]"),
        ('{"0x8": 5}', "more than the circuit's 3"),
        ('{"a": {"001": 1}, "b": {"001": 2}}', "2 sets.*a, b"),
        ('{"measurementCounts": {"001": 1}}', "Braket"),
        ("[0, 10, 11]", "bits or a number"),
        ("[[0, 0, 1]]", "neither counts"),
        ('{"qubits": [0, 1], "counts": {}}', "no shots"),
        ('{"qubits": [0, 1]}', "neither counts"),
        ("{}", "neither counts"),
        ("words", "neither JSON"),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_what_is_unclear_is_refused(read, text, words):
    with pytest.raises(qme.InvalidArgumentError, match=f"counts.*{words}"):
        read(text)


def test_digits_that_a_spreadsheet_cut_off_are_noticed(read):
    with pytest.raises(qme.InvalidArgumentError, match=r"line 2.*15 digits"):
        read("0,5\n" + "1" * 15 + "00000,7", [20])
    assert read("0,5\n" + "1" * 20 + ",7", [20]) == {"0" * 20: 5, "1" * 20: 7}


def test_keys():
    keys = ["01 01", "01_01", "0x5", "0B101", 5, np.int64(5)]
    assert {counts_key(key, 4) for key in keys} == {"0101"}
    for key in ["101", "5", "", -1, 16, True, 5.0, None, (0, 1)]:
        with pytest.raises(qme.InvalidArgumentError):
            counts_key(key, 4)


@given(st.integers(1, 70), st.data(), st.sampled_from(["c.json", "c.CSV"]))
def test_what_is_written_reads_back(tmp_path_factory, width, data, name):
    keys = st.text("01", min_size=width, max_size=width)
    counts = data.draw(st.dictionaries(keys, st.integers(1, 10**18), min_size=1))
    path = tmp_path_factory.getbasetemp() / name
    write_counts(path, counts)
    assert read_counts(path, [width]) == counts


@settings(max_examples=300)
@given(
    st.sampled_from(FORMS),
    st.floats(0, 1),
    st.integers(0, 4),
    st.text(",;\"':{[-.e019\n ", max_size=3),
)
def test_damaged_counts_load_or_explain(read, text, place, length, insert):
    start = int(place * len(text))
    try:
        counts = read(text[:start] + insert + text[start + length :])
    except qme.InvalidArgumentError as error:
        assert "counts" in str(error)
    else:
        assert {len(key) for key in counts} == {3}


def test_a_table_that_lost_its_counts_is_not_one_shot_of_each_outcome(read):
    with pytest.raises(qme.InvalidArgumentError, match="count were lost"):
        read("outcome\n000\n001\n110\n111\n")
