"""Every instruction that Aer accepts gets the noise that Aer gives it."""

import zlib

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Delay, Gate, Reset
from qiskit.circuit import library as lib
from qiskit.quantum_info import (
    DensityMatrix,
    SparsePauliOp,
    random_quantum_channel,
    random_statevector,
    random_unitary,
)
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error

import qiskit_markov_errors as qme

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_markov_errors.NoiseMismatchWarning")
ACCEPTED = set(AerSimulator(method="statevector").configuration().basis_gates)
LABEL = "mine"


def standard_gates():
    for name, gate in lib.get_standard_gate_name_mapping().items():
        if name in ACCEPTED and isinstance(gate, Gate):
            yield gate.base_class(*[0.7, 1.1, 0.4, 0.9][: len(gate.params)])


def many_controls():
    yield from (lib.MCXGate(3), lib.MCPhaseGate(0.7, 2))
    bases = {
        "mcx_gray": lib.XGate(), "mcy": lib.YGate(), "mcz": lib.ZGate(), "mcsx": lib.SXGate(),
        "mcp": lib.PhaseGate(0.7), "mcrx": lib.RXGate(0.7), "mcry": lib.RYGate(0.7),
        "mcrz": lib.RZGate(0.7), "mcr": lib.RGate(0.7, 0.3), "mcu1": lib.U1Gate(0.7),
        "mcu2": lib.U2Gate(0.7, 0.3), "mcu3": lib.U3Gate(0.7, 0.3, 1.1),
        "mcswap": lib.SwapGate(), "cu2": lib.U2Gate(0.7, 0.3),
    }  # fmt: skip
    for name, base in bases.items():
        controls = 1 if name == "cu2" else 2
        yield controlled(name, base, controls, base.control(controls, annotated=False))
    plain = lib.UGate(0.7, 0.3, 1.1).control(2, annotated=False)
    gate = Gate("mcu", 3, [0.7, 0.3, 1.1, 0.0])
    gate.definition = plain.definition
    yield gate


def controlled(name, base, controls, like):
    return ControlledGate(
        name, like.num_qubits, base.params, None, controls, like.definition, base_gate=base
    )


def others():
    yield lib.PauliGate("XY")
    yield lib.DiagonalGate([1, 1j, -1, np.exp(0.3j)])
    yield lib.UnitaryGate(random_unitary(4, seed=1))
    yield lib.UCGate([random_unitary(2, seed=seed).data for seed in (2, 3)])
    yield from (Delay(16), Reset())
    yield from (lib.Initialize("1r"), lib.Initialize("-l"), lib.Initialize(2, num_qubits=2))
    yield lib.Initialize(random_statevector(4, seed=4))
    yield random_quantum_channel(2, seed=5).to_instruction()


def cases():
    for operation in [*standard_gates(), *many_controls(), *others()]:
        variants = [operation]
        # Aer also flips the first target of a swap, as if it were a control.
        if isinstance(operation, ControlledGate) and "swap" not in operation.name:
            for state in range(min(2, 2**operation.num_ctrl_qubits - 1)):
                variants.append(operation.to_mutable())
                variants[-1].ctrl_state = state
        for variant in variants:
            for label in (None, "", LABEL):
                labelled = variant.to_mutable()
                labelled.label = label
                yield pytest.param(labelled, id=f"{variant.name}-{label}")


def noise_for(operation, rng):
    """A different error under every key that the instruction might be looked up by."""
    size, closed = operation.num_qubits, operation.name.split("_o")[0]
    widths = dict.fromkeys(["x", "h", "s", "sdg", "reset"], 1)
    widths |= dict.fromkeys([operation.name, closed], size)
    # The X gates around open controls share the label, and a wider error would crash Aer.
    widths[LABEL] = 1 if closed != operation.name else size
    if operation.name == "pauli":
        widths[operation.params[0]] = size
    model = NoiseModel()
    for key, width in widths.items():
        labels = ["".join(rng.choice(list("XYZ"), width)) for _ in range(2)]
        chances = rng.uniform(0.05, 0.2, 2)
        error = pauli_error([*zip(labels, chances), ("I" * width, 1 - chances.sum())])
        model.add_all_qubit_quantum_error(error, key)
    return model


def aer_value(circuit, model, observable):
    """The mean and its standard error, which is 0 where Aer needs no trajectories."""
    exact = set(AerSimulator(method="density_matrix").configuration().basis_gates)
    is_exact = {instruction.name.split("_o")[0] for instruction in circuit.data} <= exact
    simulator = AerSimulator(
        method="density_matrix" if is_exact else "statevector",
        noise_model=model,
        enable_truncation=False,
    )
    if is_exact:
        circuit.save_expectation_value(observable, circuit.qubits)
        return simulator.run(circuit, shots=1).result().data()["expectation_value"], 0.0
    circuit.save_statevector(pershot=True)
    runs = simulator.run(circuit, shots=1500, seed_simulator=1).result().data()["statevector"]
    states = np.array([state.data for state in runs])
    values = ((states.conj() @ observable.to_matrix()) * states).sum(axis=1).real
    return values.mean(), values.std() / len(values) ** 0.5


def test_the_cases_cover_what_aer_accepts():
    covered = {case.values[0].name for case in cases()}
    not_gates = {"roerror", "quantum_channel", "qerror_loc", "store"}
    flow = {"if_else", "for_loop", "while_loop", "switch_case", "break_loop", "continue_loop"}
    left = {name for name in ACCEPTED - covered if not name.startswith(("save_", "set_"))}
    assert left <= not_gates | flow


@pytest.mark.parametrize("operation", list(cases()))
def test_noise_lands_where_aer_puts_it(operation):
    rng = np.random.default_rng(zlib.crc32(operation.name.encode()))
    width = max(operation.num_qubits, 2)
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.append(lib.UGate(*rng.uniform(0.5, 2.5, 3), label="start"), [qubit])
    circuit.append(operation, rng.permutation(width)[: operation.num_qubits].tolist())
    model = noise_for(operation, rng)
    # Every error lowers the overlap with the ideal state.
    ideal = SparsePauliOp.from_operator(DensityMatrix(circuit).to_operator())
    found = qme.CircuitChain(circuit, model).expectation_value(ideal)
    # A copy of the circuit would lose the label of a delay.
    expected, spread = aer_value(circuit, model, ideal)
    assert found == pytest.approx(expected, abs=1e-9 + 4.5 * spread)


def test_a_readout_error_in_the_circuit_is_refused():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    circuit.append(ReadoutError([[0.9, 0.1], [0, 1]]), [], [0])
    with pytest.raises(qme.UnsupportedCircuitError, match="readout error"):
        qme.CircuitChain(circuit, {"X": 0.1})
