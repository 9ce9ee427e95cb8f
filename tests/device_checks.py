"""Devices and circuits for the transpiler's tests, and scores that use none of our code."""

import math

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import QubitProperties
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import InstructionProperties, PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, ASAPScheduleAnalysis, PadDelay

GATES = get_standard_gate_name_mapping()
DT = 1e-9


def line_edges(width, both_ways=True):
    edges = [(qubit, qubit + 1) for qubit in range(width - 1)]
    return edges + [edge[::-1] for edge in edges] * both_ways


def make_target(basis, edges, seed=0, errors=True, dead=(), unmeasurable=(), t1=1e-4):
    """A device with random errors and coherence times. ``dead`` edges have the error 1."""
    rng, width = np.random.default_rng(seed), 1 + max(map(max, edges))
    times = rng.uniform(0.3 * t1, t1, width)
    target = Target(
        num_qubits=width, dt=DT, qubit_properties=[QubitProperties(t, t) for t in times]
    )

    def entry(error, ticks):
        return InstructionProperties(ticks * DT, error if errors else None)

    for name in basis:
        if GATES[name].num_qubits == 2:
            table = {edge: entry(rng.uniform(3e-3, 9e-3), 200) for edge in edges}
            table |= {edge: entry(1.0, 200) for edge in edges if tuple(sorted(edge)) in dead}
        elif name == "rz":
            table = {(qubit,): entry(0.0, 0) for qubit in range(width)}
        else:
            scale = 3e-3 if name in ("t", "tdg") else 1e-4
            table = {(qubit,): entry(scale * rng.uniform(1, 3), 30) for qubit in range(width)}
        target.add_instruction(GATES[name], table)
    readable = [qubit for qubit in range(width) if qubit not in unmeasurable]
    target.add_instruction(Measure(), {(q,): entry(rng.uniform(0.01, 0.03), 900) for q in readable})
    target.add_instruction(GATES["delay"], {(qubit,): None for qubit in range(width)})
    return target


def mixed_circuit(width, length, seed, kind="any"):
    """Random gates: ``"clifford+t"``, ``"any"``, or ``"unbound"`` for any with parameters."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    names = ["h", "s", "t", "id", "sx", "cx", "cx", "cz", "swap", "ccx"]
    if kind != "clifford+t":
        names += ["rz", "u", "rzz", "cp", "unitary1", "unitary2"]
    parameters = [Parameter("a"), Parameter("b")]
    for name in rng.choice(names, length):
        if name.startswith("unitary"):
            size = int(name[-1])
            matrix = random_unitary(2**size, seed=rng)
            circuit.unitary(matrix, rng.choice(width, size, replace=False).tolist())
            continue
        angles = rng.uniform(-3, 3, len(GATES[name].params)).tolist()
        if angles and kind == "unbound":
            angles[0] = angles[0] * parameters[rng.integers(2)]
        qubits = rng.choice(width, GATES[name].num_qubits, replace=False).tolist()
        getattr(circuit, name)(*angles, *qubits)
    return circuit


def both(circuit, *device, **options):
    """Qiskit's result and the plugin's."""
    options = {"seed_transpiler": 1} | options
    return [transpile(circuit, *device, optimization_method=m, **options) for m in (None, "markov")]


def places(circuit):
    return [
        (i, tuple(circuit.find_bit(qubit).index for qubit in i.qubits))
        for i in circuit.data
        if i.name != "barrier"
    ]


def off_target(circuit, target):
    return {
        (i.name, on) for i, on in places(circuit) if not target.instruction_supported(i.name, on)
    }


def fault_weight(circuit, target):
    errors = [
        (target[i.name][on].error or 0) * (1 + 0.5 ** len(on))
        for i, on in places(circuit)
        if i.name not in ("measure", "delay")
    ]
    return -sum(math.log1p(-min(error, 0.999999)) for error in errors)


def waiting_weight(circuit, target, method="alap"):
    """From the delays that Qiskit's scheduler puts after each qubit's first instruction."""
    analysis = {"alap": ALAPScheduleAnalysis, "asap": ASAPScheduleAnalysis}[method]
    scheduled = PassManager([analysis(target=target), PadDelay(target=target)]).run(circuit)
    weight, started = 0.0, set()
    for instruction, on in places(scheduled):
        if instruction.name != "delay":
            started.update(on)
        elif on[0] in started:
            known = target.qubit_properties[on[0]]
            weight += instruction.params[0] * target.dt * (0.25 / known.t1 + 0.5 / known.t2)
    return weight


def total_weight(circuit, target):
    return fault_weight(circuit, target) + waiting_weight(circuit, target)


def operator(circuit):
    """The unitary on the input's qubits, at fixed values of the parameters."""
    bare = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name not in ("measure", "delay"):
            bare.append(instruction)
    values = {parameter: {"a": 0.37, "b": -1.9}[parameter.name] for parameter in bare.parameters}
    return Operator.from_circuit(bare.assign_parameters(values)).data


def assert_same_operator(ours, plain):
    # Qiskit's two-qubit synthesis may be off by an infidelity of 1e-9.
    np.testing.assert_allclose(operator(ours), operator(plain), atol=1e-6)
