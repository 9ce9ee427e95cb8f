"""Checking two transpiled circuits against each other with Aer, and with none of our own code.

Usage: python benchmarks/equivalence.py, which shows that the check can fail.
"""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UGate
from qiskit_aer import AerSimulator

MOST_STATEVECTOR_QUBITS = 22
BASIS_STATES = 8


def _gates(circuit):
    return [
        (i.operation, [circuit.find_bit(qubit).index for qubit in i.qubits])
        for i in circuit.data
        if i.name not in ("barrier", "measure")
    ]


def _measured(circuit):
    """The input's qubit that each clbit reads. Measurements must come last on their qubits."""
    ends, reads, done = circuit.layout.final_index_layout(), {}, set()
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name == "measure":
            reads[circuit.find_bit(instruction.clbits[0]).index] = ends.index(qubits[0])
            done.update(qubits)
        elif instruction.name != "barrier" and not done.isdisjoint(qubits):
            raise ValueError("Only circuits that measure at their end can be checked.")
    return reads


def _wires(circuit, gates):
    """A wire for each qubit in use. The input's qubit i ends on wire i; the spare ones follow."""
    used = circuit.layout.final_index_layout() + sorted({q for _, on in gates for q in on})
    return {qubit: wire for wire, qubit in enumerate(dict.fromkeys(used))}


def _from_product_state(circuit, angles):
    """The circuit on its wires, after a u gate with these angles on each qubit of the input."""
    starts = circuit.layout.initial_index_layout(filter_ancillas=True)
    gates = [(UGate(*row), [start]) for row, start in zip(angles, starts)] + _gates(circuit)
    wires = _wires(circuit, gates)
    result = QuantumCircuit(len(wires), global_phase=circuit.global_phase)
    for operation, on in gates:
        result.append(operation, [wires[qubit] for qubit in on])
    return result


def _agree(ours, plain, angles, method):
    """Run one forward from a product state and the other backward, and see if that returns."""
    forward, backward = (_from_product_state(circuit, angles) for circuit in (ours, plain))
    mirror = QuantumCircuit(max(forward.num_qubits, backward.num_qubits))
    for half in (forward, backward.inverse()):
        mirror.compose(half, range(half.num_qubits), inplace=True)
    mirror = transpile(mirror, basis_gates=["u", "cx", "cz"], optimization_level=0)
    phase, mirror.global_phase = mirror.global_phase, 0
    mirror.save_amplitudes([0])
    (amplitude,) = AerSimulator(method=method).run(mirror, shots=1).result().data()["amplitudes"]
    return abs(amplitude * np.exp(1j * phase) - 1) < 1e-6


def is_equivalent(ours, plain):
    """Whether both measure the same qubits, and give the same state with the same phase.

    Narrow circuits start from a random product state, on which two different operators all but
    never agree. Wide ones would get too entangled from that, and start from several random basis
    states instead.
    """
    try:
        if _measured(ours) != _measured(plain):
            return False
    except ValueError:
        return False
    rng, width = np.random.default_rng(1), len(ours.layout.final_index_layout())
    if max(len(_wires(c, _gates(c))) for c in (ours, plain)) <= MOST_STATEVECTOR_QUBITS:
        return _agree(ours, plain, rng.uniform(0.5, 2.5, (width, 3)), "statevector")
    flips = rng.integers(2, size=(BASIS_STATES, width, 1)) * [np.pi, 0, 0]
    return all(_agree(ours, plain, angles, "matrix_product_state") for angles in flips)


def _spoiled(circuit):
    """Copies with one fault each."""
    shifted = circuit.copy()
    shifted.global_phase += 0.01
    yield "phase", shifted
    places = [place for place, i in enumerate(circuit.data) if len(i.qubits) == 2]
    short = circuit.copy()
    del short.data[places[len(places) // 2]]
    yield "missing gate", short
    turned = circuit.copy()
    place = next(place for place in range(places[3], len(turned.data)) if turned[place].params)
    turned.data[place] = turned[place].replace(params=[turned[place].params[0] + 0.02])
    yield "angle", turned
    crossed = circuit.copy()
    first, second = [place for place, i in enumerate(circuit.data) if i.name == "measure"][:2]
    crossed.data[first] = circuit[first].replace(clbits=circuit[second].clbits)
    crossed.data[second] = circuit[second].replace(clbits=circuit[first].clbits)
    yield "measurement", crossed


def check_the_check(target):
    """Two transpilations agree, and no spoiled one does, by both ways of simulating."""
    from qiskit.synthesis import adder_ripple_c04

    for bits in (3, 12):
        circuit = adder_ripple_c04(bits).measure_all(inplace=False)
        one, other = (transpile(circuit, target=target, seed_transpiler=seed) for seed in (1, 2))
        assert is_equivalent(one, other)
        for fault, spoiled in _spoiled(one):
            assert not is_equivalent(spoiled, other), fault


if __name__ == "__main__":
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    check_the_check(FakeTorino().target)
    print("The check passes equal circuits, and notices a phase, a gate, an angle and a clbit.")
