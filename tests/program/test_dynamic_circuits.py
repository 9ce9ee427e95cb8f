"""Measurements, resets and branches, against a branching density matrix, Aer and Stim."""

from collections import defaultdict

import numpy as np
import pytest
import reference as ref
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods import questions
from qiskit_markov_errors._methods.syndromes.method import Syndromes

seeds = st.integers(0, 10**6)
WIDTH, BITS = 3, 3
RESET = Kraus([np.array([[1, 0], [0, 0]]), np.array([[0, 1], [0, 0]])])


class Dynamic:
    """A random dynamic circuit, and beside it a script of the same for ``run``."""

    def __init__(self, seed, is_clifford=False, is_feed_forward=False):
        self.rng = rng = np.random.default_rng(seed)
        self.register = ClassicalRegister(BITS)
        self.circuit = QuantumCircuit(QuantumRegister(WIDTH), self.register)
        self.is_feed_forward = is_feed_forward
        self.gates = ["h", "s", "x", "cx", "cx"] + ["t", "sx"] * (not is_clifford)
        self.model, self.errors = NoiseModel(), {}
        for name in sorted({*self.gates, "y", "z", "reset", "measure"}):
            width = 1 + (name == "cx")
            error = ref.random_error(width, rng)
            if is_clifford:
                labels = ["".join(rng.choice(list("IXYZ"), width)) for _ in range(2)]
                error = pauli_error([("I" * width, 0.85), *zip(labels, [0.1, 0.05])])
            if rng.random() < 0.8 or name == "cx":
                self.model.add_all_qubit_quantum_error(error, name)
                self.errors[name] = error.to_quantumchannel()
        up, down = rng.uniform(0, 0.15, 2) if rng.random() < 0.6 else (0.05, 0.05)
        self.confusion = [[1 - up, up], [down, 1 - down]]
        self.model.add_all_qubit_readout_error(ReadoutError(self.confusion))
        self.script = [self.gate("cx"), *self.block(int(rng.integers(6, 14)), 0)]
        self.script += [self.measure() for _ in range(2)]

    def gate(self, name):
        qubits = self.rng.choice(WIDTH, 1 + (name == "cx"), replace=False).tolist()
        getattr(self.circuit, name)(*qubits)
        alone = QuantumCircuit(len(qubits))
        getattr(alone, name)(*range(len(qubits)))
        return "gate", name, qubits, RESET if name == "reset" else Operator(alone)

    def measure(self):
        qubit, bit = self.rng.integers(WIDTH).item(), self.rng.integers(BITS).item()
        self.circuit.measure(qubit, bit)
        return "measure", qubit, bit

    def condition(self):
        bits, value = self.register, int(self.rng.integers(4))
        a, b = self.rng.choice(BITS, 2, replace=False).tolist()
        choices = [
            ((bits[a], value % 2), lambda v: v >> a & 1 == value % 2),
            (expr.bit_xor(bits[a], bits[b]), lambda v: (v >> a ^ v >> b) & 1),
            ((bits, value), lambda v: v == value),
            (expr.logic_or(bits[a], expr.logic_not(bits[b])), lambda v: (v >> a | ~v >> b) & 1),
            (expr.greater(bits, value), lambda v: v > value),
        ]
        return choices[self.rng.integers(2 if self.is_feed_forward else 5)]

    def block(self, length, depth):
        if depth and self.is_feed_forward:
            return [self.gate(self.rng.choice(["x", "y", "z"])) for _ in range(length)]
        return [self.instruction(depth) for _ in range(length)]

    def instruction(self, depth):
        draw, circuit = self.rng.random() * (0.75 if depth == 2 else 1), self.circuit
        if draw < 0.52:
            return self.gate(self.rng.choice(self.gates) if draw < 0.45 else "reset")
        if draw < 0.75:
            return self.measure()
        if draw < 0.9 or self.is_feed_forward:
            condition, holds = self.condition()
            with circuit.if_test(condition) as otherwise:
                then = self.block(2, depth + 1)
            with otherwise:
                rest = self.block(1, depth + 1)
            return "branch", lambda v: then if holds(v) else rest
        if draw < 0.95:
            with circuit.for_loop(range(2)):
                body = self.block(2, depth + 1)
            return "branch", lambda _: body * 2
        with circuit.switch(self.register) as case:
            with case(0, 3):
                first = self.block(1, depth + 1)
            with case(case.DEFAULT):
                other = self.block(1, depth + 1)
        return "branch", lambda v: first if v in (0, 3) else other

    def run(self, is_noisy, script=None, states=None):
        """The unnormalised density matrix for each value of the register."""
        states = states or {0: DensityMatrix.from_int(0, 2**WIDTH).data}

        def noisy(name, state, qubits):
            has_error = is_noisy and name in self.errors
            return state.evolve(self.errors[name], qubits) if has_error else state

        for kind, *details in self.script if script is None else script:
            after = defaultdict(int)
            for value, data in states.items():
                state = DensityMatrix(data)
                if kind == "gate":
                    name, qubits, action = details
                    after[value] += noisy(name, state.evolve(action, qubits), qubits).data
                elif kind == "branch":
                    for new, part in self.run(is_noisy, details[0](value), {value: data}).items():
                        after[new] += part
                else:
                    qubit, bit = details
                    state = noisy("measure", state, [qubit])
                    for true, row in enumerate(self.confusion if is_noisy else np.eye(2)):
                        part = state.evolve(Operator(np.diag(np.eye(2)[true])), [qubit]).data
                        for recorded, chance in enumerate(row):
                            after[value & ~(1 << bit) | recorded << bit] += chance * part
            states = after
        return states

    def chances(self, is_noisy):
        found = np.zeros(2**BITS)
        for value, state in self.run(is_noisy).items():
            found[value] = max(np.trace(state).real, 0)
        return np.where(found < 1e-13, 0, found)


@settings(max_examples=settings().max_examples * 2)
@given(seeds, st.sampled_from([(False, False), (True, False), (True, True)]))
def test_every_question_matches_a_branching_density_matrix(seed, kind):
    case = Dynamic(seed, *kind)
    noisy, ideal = case.chances(True), case.chances(False)
    chain = qme.CircuitChain(case.circuit, case.model, twirl=False, tolerance=1e-9)
    np.testing.assert_allclose(ref.as_array(chain.outcome_probabilities(), BITS), noisy, atol=1e-8)
    assert chain.outcome_probability(f"{seed % 8:03b}") == pytest.approx(noisy[seed % 8], abs=1e-8)
    assert chain.failure_probability() == pytest.approx(noisy[ideal == 0].sum(), abs=1e-8)
    assert chain.total_variation() == pytest.approx(abs(noisy - ideal).sum() / 2, abs=1e-8)
    assert chain.hellinger_fidelity() == pytest.approx(np.sqrt(noisy * ideal).sum() ** 2, abs=1e-8)
    # Gates on every qubit make each measurement one that an observable must account for.
    closed = case.circuit.copy()
    closed.id(range(WIDTH))
    state = DensityMatrix(sum(case.run(True).values()))
    for label in ("ZIX", "IYZ"):
        found = qme.CircuitChain(closed, case.model).expectation_value(label)
        assert found == pytest.approx(state.expectation_value(Pauli(label)).real, abs=1e-8)


def test_pauli_feed_forward_stays_in_the_syndrome_chain(answer_by):
    answered = 0
    for seed in range(40):
        case = Dynamic(seed, is_clifford=True, is_feed_forward=True)
        chain = qme.CircuitChain(case.circuit, case.model, tolerance=1e-9)
        if found := answer_by(Syndromes, chain, questions.Failure()):
            answered += 1
            wrong = case.chances(True)[case.chances(False) == 0].sum()
            assert found.midpoint == pytest.approx(wrong, abs=1e-8)
        assert chain.error_budget().measure in ("failure", "state")
    # The rest have unequal readout errors on results that are overwritten, and are contracted.
    assert answered >= 25


@pytest.mark.parametrize("seed", range(6))
def test_noise_means_what_it_means_in_aer(seed):
    case, shots = Dynamic(seed), 4000
    simulator = AerSimulator(noise_model=case.model, method="density_matrix", seed_simulator=seed)
    counts = simulator.run(case.circuit, shots=shots).result().get_counts()
    found = ref.as_array(qme.CircuitChain(case.circuit, case.model).outcome_probabilities(), BITS)
    spread = np.sqrt(found * (1 - found) / shots)
    assert (abs(ref.as_array(counts, BITS) / shots - found) <= 4.5 * spread + 1e-12).all()


def repetition_code(distance, rounds):
    circuit = QuantumCircuit(2 * distance - 1, (distance - 1) * rounds + distance)
    data, checks = range(0, 2 * distance, 2), range(1, 2 * distance - 1, 2)
    for number in range(rounds):
        circuit.cx(data[:-1], checks)
        circuit.cx(data[1:], checks)
        circuit.measure(checks, range(number * len(checks), (number + 1) * len(checks)))
        circuit.reset(checks)
    circuit.measure(data, circuit.clbits[-distance:])
    return circuit


def long_range_cnot(width):
    """Makes a Bell pair of the two ends, through Bell pairs on the even number between them."""
    circuit = QuantumCircuit(width, width)
    circuit.h([0, *range(1, width - 1, 2)])
    circuit.cx(range(1, width - 1, 2), range(2, width - 1, 2))
    circuit.cx(range(0, width - 1, 2), range(1, width, 2))
    circuit.h(range(2, width - 1, 2))
    circuit.measure(range(1, width - 1), range(1, width - 1))
    for first, gate, qubit in ((1, circuit.x, width - 1), (2, circuit.z, 0)):
        parity = expr.lift(circuit.clbits[first])
        for bit in range(first + 2, width - 1, 2):
            parity = expr.bit_xor(parity, circuit.clbits[bit])
        with circuit.if_test(parity):
            gate(qubit)
    circuit.measure([0, width - 1], [0, width - 1])
    return circuit


def device_like(two, readout):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(two * 16 / 15, 2), "cx")
    model.add_all_qubit_readout_error(
        ReadoutError([[1 - readout, readout], [readout, 1 - readout]])
    )
    return model


def in_stim(circuit, two, readout):
    lines = []
    for operation, qubits in ref.placed(circuit):
        on = " ".join(map(str, qubits))
        names = {"cx": f"CX {on}\nDEPOLARIZE2({two})", "measure": f"M({readout})", "reset": "R"}
        if operation.name != "if_else":
            lines.append(f"{names.get(operation.name, 'H')} {on}")
    return stim.Circuit("\n".join(lines))


def assert_sampled(value, hits):
    assert 0.05 < value < 0.95
    assert value == pytest.approx(hits.mean(), abs=4.5 * np.sqrt(value * (1 - value) / len(hits)))


def test_a_wide_repetition_code_agrees_with_stim():
    circuit = repetition_code(25, 10)
    chain = qme.CircuitChain(circuit, device_like(1e-3, 2e-3), twirl=False, max_work=1)
    samples = in_stim(circuit, 1e-3, 2e-3).compile_sampler(seed=1).sample(100_000)
    assert_sampled(chain.failure_probability(), samples.any(axis=1))
    harms = {entry.name: entry.harm for entry in chain.error_budget().by_gate()}
    assert harms["readout"] == pytest.approx(1 - 0.998**265)
    assert harms["cx"] == pytest.approx(1 - (1 - 1e-3 * 12 / 15) ** 480)


def test_a_cnot_over_a_hundred_qubits_agrees_with_stim():
    circuit = long_range_cnot(100)
    chain = qme.CircuitChain(circuit, device_like(3e-3, 4e-3), twirl=False, max_work=1)
    samples = in_stim(circuit, 3e-3, 4e-3).compile_sampler(seed=1).sample(100_000)
    # Stim has not applied the correction, which only flips the last result.
    wrong = (samples[:, 0:98:2].sum(axis=1) + samples[:, 98:].sum(axis=1)) % 2
    assert_sampled(chain.failure_probability(), wrong)
    assert chain.error_budget().measure == "failure"


def test_a_branch_errs_only_when_it_runs():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(2 * np.arcsin(np.sqrt(0.3)), 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.t(1)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}, "ry").add({"X": 0.2}, "t"))
    np.testing.assert_allclose(chain.any_fault_probability([0, 1, 2]), [0, 0.1, 1 - 0.9 * 0.94])


def test_a_condition_on_a_very_wide_register():
    bits, flag = ClassicalRegister(600), ClassicalRegister(1)
    circuit = QuantumCircuit(QuantumRegister(601), bits, flag)
    circuit.ry(0.1, range(600))
    circuit.measure(range(600), bits)
    with circuit.if_test((bits, 0)):
        circuit.x(600)
    circuit.measure(600, flag)
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"X": 0.1}, "x"))
    assert chain.outcome_probabilities(flag)["1"] == pytest.approx(0.9 * np.cos(0.05) ** 1200)


def test_a_loop_that_breaks_repeats_until_success():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(4)):
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    chain = qme.CircuitChain(circuit, qme.NoiseSpec().add({"Z": 0.1}, "h"))
    assert chain.outcome_probability("0") == pytest.approx(1 / 16)


def test_the_distance_is_refused_after_a_collapse_and_known_before_it():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.h(0)
    chain = qme.CircuitChain(circuit, {"Z": 0.1})
    assert chain.error_probability(0.5, 1) == pytest.approx(0.1)
    for question in (chain.fidelity, chain.expected_distance, chain.transition_matrix):
        with pytest.raises(qme.UnsupportedCircuitError, match=r"1 \(measure\).*total_variation"):
            question()


def test_a_mid_circuit_measurement_has_the_targets_error_for_it():
    from qiskit.circuit import Measure
    from qiskit.transpiler import InstructionProperties, Target
    from qiskit_ibm_runtime.circuit import MidCircuitMeasure

    target = Target(num_qubits=1)
    target.add_instruction(Measure(), {(0,): InstructionProperties(error=0.01)})
    target.add_instruction(MidCircuitMeasure(), {(0,): InstructionProperties(error=0.2)})
    circuit = QuantumCircuit(1, 2)
    circuit.append(MidCircuitMeasure(), [0], [0])
    circuit.measure(0, 1)
    assert qme.CircuitChain(circuit, target).outcome_probability("01") == pytest.approx(0.2 * 0.99)
