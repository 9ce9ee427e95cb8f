"""Waiting, detuning, ZZ and errors on neighbours, against Qiskit's schedules and Aer."""

import itertools
import warnings

import numpy as np
import pytest
import reference as ref
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, Measure, Parameter, Reset
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, HGate, RYGate, XGate
from qiskit.providers import QubitProperties
from qiskit.quantum_info import Statevector, random_pauli_list
from qiskit.transpiler import InstructionProperties, PassManager, Target, passes
from qiskit_aer.noise import depolarizing_error

import qiskit_markov_errors as qme

seeds = st.integers(0, 10**6)
MICRO = 1e-6


def scheduled(circuit, target, method):
    analysis = passes.ALAPScheduleAnalysis if method == "alap" else passes.ASAPScheduleAnalysis
    return PassManager([analysis(target=target), passes.PadDelay(target=target)]).run(circuit)


def toy(width, t1=100 * MICRO):
    """A device whose gates are perfect unless it relaxes, and last whole microseconds."""
    properties = t1 and [QubitProperties(t1, 2 * t1)] * width
    target = Target(num_qubits=width, dt=MICRO, qubit_properties=properties)
    for gate, length in (XGate(), 0), (HGate(), 1), (RYGate(0), 2), (Measure(), 10), (Reset(), 5):
        own = {(q,): InstructionProperties(length * MICRO, 0.0) for q in range(width)}
        target.add_instruction(gate, own)
    target.add_instruction(Delay(Parameter("time")), {(q,): None for q in range(width)})
    pairs = itertools.permutations(range(width), 2)
    target.add_instruction(
        CXGate(), {p: InstructionProperties((3 + p[0]) * MICRO, 0.0) for p in pairs}
    )
    return target


def decaying(width, waiting="alap"):
    noise = qme.NoiseSpec.from_backend(toy(width), waiting=waiting)
    return noise.without("one_qubit_gates", "two_qubit_gates")


def kept(microseconds):
    return pytest.approx(np.exp(-microseconds / 100))


@settings(max_examples=10)
@given(seeds, st.sampled_from(["alap", "asap"]), st.sampled_from(["manila", "sherbrooke"]))
def test_waiting_is_that_of_the_circuit_that_qiskit_schedules(
    manila, sherbrooke, seed, method, name
):
    device = {"manila": manila, "sherbrooke": sherbrooke}[name]
    circuit = QuantumCircuit(4, 3).compose(ref.general_circuit(4, 5, seed))
    circuit.delay(320, seed % 4)
    circuit.barrier(0, 1)
    is_dynamic = seed % 2
    if is_dynamic:
        circuit.measure(0, 0)
        circuit.reset(1)
    circuit.compose(ref.general_circuit(3, 3, seed + 1), inplace=True)
    circuit.measure([1, 2], [1, 2])
    circuit = transpile(circuit, device, optimization_level=1, seed_transpiler=1)
    counting = qme.NoiseSpec.from_backend(device, waiting=method, crosstalk=name == "sherbrooke")
    written = qme.NoiseSpec.from_backend(device, crosstalk=name == "sherbrooke")
    padded = scheduled(circuit, device.target, method)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "The device reports no error")
        ours, theirs = qme.CircuitChain(circuit, counting), qme.CircuitChain(padded, written)
    assert ours.outcome_probabilities() == pytest.approx(theirs.outcome_probabilities(), abs=1e-9)
    assert ours.num_steps == qme.CircuitChain(circuit, {"X": 0.1}).num_steps
    if not is_dynamic:
        assert ours.fidelity() == pytest.approx(theirs.fidelity(), abs=1e-9)


@given(seeds, st.sampled_from(["alap", "asap"]))
def test_detuning_and_zz_are_phase_gates_in_aer(seed, method):
    rng, target = np.random.default_rng(seed), toy(4, None)
    circuit = ref.random_circuit(4, 12, seed, ["h", "h", "x"], ["cx"])
    detunings, couplings = rng.uniform(-3e4, 3e4, 4), rng.uniform(-3e4, 3e4, 3)
    noise = qme.NoiseSpec.from_backend(target, waiting=method)
    noise += qme.NoiseSpec().add(depolarizing_error(0.05, 2), "cx")
    for qubit, hertz in enumerate(detunings):
        noise.add_detuning(hertz, qubit)
    for qubit, hertz in enumerate(couplings):
        noise.add_zz(hertz, (qubit + 1, qubit))
    # Microsecond by microsecond, from Qiskit's own start times.
    padded, written = scheduled(circuit, target, method), QuantumCircuit(4)
    timed = list(zip(padded.op_start_times, ref.placed(padded)))
    for now in range(int(padded.estimate_duration(target, "dt")) + 1):
        idle = set()
        for start, (operation, qubits) in timed:
            if operation.name == "delay" and start <= now < start + operation.duration:
                idle.update(qubits)
            elif operation.name != "delay" and start == now:
                written.append(operation, qubits)
        for qubit in idle:
            written.p(-2 * np.pi * detunings[qubit] * MICRO, qubit)
            if qubit + 1 in idle:
                written.cp(-2 * np.pi * couplings[qubit] * MICRO, qubit, qubit + 1)
    density = ref.aer_density(written, ref.uniform_noise(0, 0.05))
    chain, paulis = (
        qme.CircuitChain(circuit, noise, twirl=False),
        random_pauli_list(4, 8, seed, False),
    )
    expected = [density.expectation_value(pauli).real for pauli in paulis]
    np.testing.assert_allclose(chain.expectation_value(paulis), expected, atol=1e-7)
    state = Statevector(circuit).data
    assert chain.fidelity() == pytest.approx(np.vdot(state, density.data @ state).real, abs=1e-7)
    assert chain.num_steps == 12


def echoed(first, second):
    """Two qubits in |+⟩ that wait for the given times, with an X gate between each two."""
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    for qubit, times in enumerate((first, second)):
        for place, microseconds in enumerate(times):
            if place:
                circuit.x(qubit)
            circuit.delay(microseconds, qubit, "us")
    return circuit


def test_an_echo_cancels_detuning_and_only_a_staggered_one_cancels_zz():
    detuned, coupled = (
        qme.NoiseSpec().add_detuning(1e4, [0, 1]),
        qme.NoiseSpec().add_zz(1e4, (0, 1)),
    )
    angle = 2 * np.pi * 0.2
    for times, noise, expected in [
        (([20], [20]), detuned, np.cos(angle / 2) ** 4),
        (([10, 10], [10, 10]), detuned, 1),
        (([10, 10], [10, 10]), coupled, np.cos(angle / 4) ** 2),
        (([10, 10], [5, 10, 5]), coupled + detuned, 1),
    ]:
        assert qme.CircuitChain(echoed(*times), noise).fidelity() == pytest.approx(expected)


def test_a_qubit_waits_for_a_measurement_and_for_the_longest_branch():
    circuit = QuantumCircuit(3, 2)
    circuit.x(2)
    circuit.barrier()
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.h([1, 1])
    with otherwise:
        circuit.ry(0, [1, 1, 1])
    circuit.barrier()
    circuit.measure(2, 1)
    for waiting in ("alap", "asap"):
        assert qme.CircuitChain(circuit, decaying(3, waiting)).outcome_probabilities([1])[
            "1"
        ] == kept(17)


def test_a_qubit_waits_in_place_of_a_branch_that_does_not_run():
    circuit = QuantumCircuit(3, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.x([1, 2])
    for qubit in (1, 2):
        with circuit.if_test((0, 1)):
            circuit.ry(0, qubit)
    circuit.measure(1, 1)
    found = qme.CircuitChain(circuit, decaying(3), postselect={0: 0}).outcome_probability("10")
    # Both branches run side by side, and the X gates just before them.
    assert found == kept(2)
    assert qme.CircuitChain(circuit, decaying(3), postselect={0: 1}).outcome_probability(
        "11"
    ) == kept(0)


def test_a_round_of_a_loop_takes_time_only_if_it_runs():
    circuit = QuantumCircuit(2, 2)
    circuit.x(1)
    circuit.barrier()
    with circuit.for_loop(range(30)):
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    circuit.barrier()
    circuit.measure(1, 1)
    each = np.exp(-0.11)
    expected = sum((each / 2) ** k for k in range(1, 31)) + (each / 2) ** 30
    assert qme.CircuitChain(circuit, decaying(2)).outcome_probabilities([1])["1"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("waiting", ["alap", "delays"])
def test_a_box_with_a_length_and_stretches_wait(waiting):
    boxed = QuantumCircuit(1)
    boxed.x(0)
    with boxed.box(duration=30, unit="us"):
        boxed.ry(0, 0)
    assert qme.CircuitChain(boxed, decaying(1, waiting)).fidelity() == kept(28)
    stretchy = QuantumCircuit(2)
    gap = stretchy.add_stretch("gap")
    stretchy.delay(gap, 0)
    stretchy.x(0)
    stretchy.delay(expr.mul(gap, 3.0), 0)
    stretchy.delay(40, 1, "us")
    chain = qme.CircuitChain(stretchy.measure_all(inplace=False), decaying(2, waiting))
    assert chain.outcome_probability("01") == kept(30)
    assert [(entry.name, entry.index) for entry in chain.error_budget("failure")] == [("delay", 2)]


def test_times_that_cannot_be_right_are_named():
    circuit = QuantumCircuit(1)
    with circuit.box(duration=1, unit="us"):
        circuit.ry(0, 0)
    with pytest.warns(UserWarning, match="box at instruction 0 is shorter"):
        qme.CircuitChain(circuit, decaying(1))
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    with pytest.warns(UserWarning, match="no length for sx|reports no error|No noise matches"):
        qme.CircuitChain(circuit, decaying(1))
    with pytest.raises(qme.InvalidArgumentError, match="alap"):
        qme.NoiseSpec.from_backend(toy(1), waiting=True)


def test_waiting_that_is_left_out_is_announced_once(manila):
    circuit = transpile(ref.ghz(5).measure_all(inplace=False), manila, seed_transpiler=1)
    with pytest.warns(UserWarning, match='waiting="alap"') as caught:
        left_out = qme.CircuitChain(circuit, qme.NoiseSpec.from_backend(manila))
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        written, counted = (
            qme.CircuitChain(circuit, qme.NoiseSpec.from_backend(manila, waiting=waiting))
            for waiting in ("delays", "alap")
        )
        qme.CircuitChain(transpile(ref.ghz(2), manila), qme.NoiseSpec.from_backend(manila))
    assert left_out.failure_probability() == written.failure_probability()
    budget = counted.error_budget("failure")
    assert {e.name for e in budget.by_gate() if e.harm} == {"cx", "readout", "waiting"}
    assert all(circuit.data[e.index].name == "cx" for e in budget if e.name == "cx")


def test_crosstalk_is_what_the_properties_report(sherbrooke, manila, torino):
    entry = next(each for each in sherbrooke.properties().general if each.name == "zz_01")
    circuit = QuantumCircuit(2)
    circuit.delay(3, unit="us")
    noise = qme.NoiseSpec.from_backend(sherbrooke, crosstalk=True).without("relaxation")
    found = qme.CircuitChain(circuit, noise, initial_state="1+").expectation_value("IY")
    assert found == pytest.approx(-np.sin(2 * np.pi * entry.value * 1e9 * 3e-6))
    with pytest.warns(UserWarning, match="reports no ZZ"):
        qme.NoiseSpec.from_backend(torino, crosstalk=True)


def test_an_error_strikes_a_neighbour_on_top_of_the_gates_own():
    circuit = QuantumCircuit(4)
    circuit.cx(0, 1)
    circuit.cx(1, 0)
    circuit.measure_all()
    own = qme.NoiseSpec().add({"XI": 0.2}, "cx", qubits=[1, 0]).add({}, "cx")
    flip, nothing = [{"name": "x", "qubits": [0]}], [{"name": "id", "qubits": [0]}]
    entry = {"type": "qerror", "operations": ["cx"], "gate_qubits": [[0, 1]], "noise_qubits": [[3]]}
    entry |= {"instructions": [flip, nothing], "probabilities": [0.1, 0.9]}
    expected = {"0000": 0.72, "0001": 0.18, "1000": 0.08, "1001": 0.02}
    for noise in own + {"errors": [entry]}, own.add({"XI": 0.1}, "cx", qubits=[0, 1], on=[2, 3]):
        chain = qme.CircuitChain(circuit, noise)
        assert chain.outcome_probabilities() == pytest.approx(expected)
        assert qme.validate_with_aer(chain, shots=300, seed=1).agrees
        with pytest.raises(qme.InvalidArgumentError, match="other qubits"):
            noise.to_noise_model()
    with pytest.raises(qme.InvalidArgumentError, match="strikes qubit 9"):
        qme.CircuitChain(circuit, qme.NoiseSpec().add({"XX": 0.1}, "cx", on=[2, 9]))


def test_a_random_chain_waits_within_each_gate():
    gate = QuantumCircuit(2)
    gate.ry(0, 0)
    noise = qme.NoiseSpec.from_backend(toy(2, None), waiting="alap").add_detuning(2.5e5, 1)
    chain = qme.RandomChain([gate], noise.add({}), initial_state="+0")
    assert chain.expected_distance([1, 2, 3]) == pytest.approx([1, 0, 1], abs=1e-9)


def test_a_phase_that_always_acts_is_no_silent_certain_fault():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.delay(10, 0, unit="us")
    noise = qme.NoiseSpec().add_detuning(1e3, 0)
    with pytest.warns(UserWarning, match="acts in every run.*twirled"):
        assert qme.CircuitChain(circuit, noise).any_fault_probability() == 1
    twirled = qme.CircuitChain(circuit, noise.twirled())
    assert twirled.any_fault_probability() == pytest.approx(np.sin(np.pi * 1e-2) ** 2)


def test_the_budget_by_qubits_keeps_waiting_apart_from_gates(manila):
    circuit = QuantumCircuit(2)
    circuit.x([0, 1, 1, 1])
    circuit.cx(0, 1)
    budget = qme.CircuitChain(circuit, qme.NoiseSpec.from_backend(manila, waiting="asap"))
    on_first = {e.name for e in budget.error_budget("fidelity").by_qubits() if e.qubits == (0,)}
    assert on_first == {"gates", "waiting"}
