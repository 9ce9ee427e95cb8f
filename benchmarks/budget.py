"""Time a whole error budget against the one value that it explains, in the same run.

Usage: python benchmarks/budget.py
"""

import warnings

import numpy as np
from contraction import adder, cold, kicked_ising, routed, z_of
from measuring import HEADER, peak_megabytes, report
from qiskit_aer.noise import NoiseModel, depolarizing_error, thermal_relaxation_error
from qiskit_ibm_runtime.fake_provider import FakeTorino
from sampling import ansatz

import qiskit_markov_errors as qme


def compare(title, circuit, noise, of, value):
    """``value`` asks a chain for the number that the budget explains."""

    def budget(**limits):
        return qme.CircuitChain(circuit, noise, twirl=False, **limits).error_budget(of)

    alone, _ = cold(lambda: value(qme.CircuitChain(circuit, noise, twirl=False)))
    ours, found = cold(budget)
    note = (
        f"{len(found.entries):,} sources, {len(found.entries) * alone:.0f} s with one contraction "
        f"each; {peak_megabytes(budget):.0f} MB"
    )
    report(title, ours, alone, note)
    return found


def check_alone(circuit, entry, error, observable):
    """A source's harm must be the shift of the value when that source alone errs."""
    marked = circuit.copy()
    marked.data.insert(entry.index + 1, marked.data[entry.index].replace(error.to_instruction()))
    noisy, ideal = (
        qme.CircuitChain(each, {"X": 0}).expectation_value(observable) for each in (marked, circuit)
    )
    assert abs(noisy - ideal - entry.harm) < 1e-12


def main():
    warnings.simplefilter("ignore", DeprecationWarning)
    device = FakeTorino()
    model = NoiseModel.from_backend(device)
    print(HEADER)
    wide = routed(adder(31), device)
    compare(
        "Failure, adder on 64 qubits", wide, model, "failure", lambda c: c.failure_probability()
    )

    relaxation, ising = thermal_relaxation_error(100, 80, 0.2), NoiseModel()
    error = depolarizing_error(0.01, 2).compose(relaxation.tensor(relaxation))
    ising.add_all_qubit_quantum_error(error, "rzz")
    circuit, z = kicked_ising(np.pi / 4), z_of(62)
    found = compare("⟨Z₆₂⟩, kicked Ising", circuit, ising, z, lambda c: c.expectation_value(z))
    check_alone(circuit, found.entries[0], error, z)

    layers = routed(ansatz(100).remove_final_measurements(inplace=False), device)
    compare("Fidelity, ansatz on 100 qubits", layers, model, "fidelity", lambda c: c.fidelity())


if __name__ == "__main__":
    main()
