"""Time the counting of waiting against scheduling in Qiskit, and what stays in reach with it.

Usage: python benchmarks/waiting.py [speed] [reach]
"""

import sys
import warnings

from contraction import adder, cold, coverage, routed
from measuring import HEADER, report
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_ibm_runtime import fake_provider
from sampling import w_state

import qiskit_markov_errors as qme


def speed():
    print(HEADER)
    device = fake_provider.FakeFez()
    schedule = PassManager(
        [ALAPScheduleAnalysis(target=device.target), PadDelay(target=device.target)]
    )
    noises = {each: qme.NoiseSpec.from_backend(device, waiting=each) for each in ("alap", "delays")}
    for title, circuit in [
        ("Adder, 10 qubits", adder(4)),
        ("W state, 36 qubits", w_state(36)),
        ("Adder, 64 qubits", adder(31)),
    ]:
        circuit = routed(circuit, device)

        def counted(circuit=circuit):
            return qme.CircuitChain(circuit, noises["alap"]).failure_probability()

        def scheduled(circuit=circuit):
            return qme.CircuitChain(schedule.run(circuit), noises["delays"]).failure_probability()

        (ours, value), (theirs, expected) = cold(counted, 5), cold(scheduled, 5)
        assert abs(value - expected) < 1e-9
        report(f"Failure, {title}; scheduled by Qiskit first", ours, theirs, f"{value:.4f}")


def reach():
    for device in fake_provider.FakeSherbrooke(), fake_provider.FakePittsburgh():
        for crosstalk in False, True:
            print(f"\n{device.name}, waiting='alap', {crosstalk=}")
            coverage(
                device, qme.NoiseSpec.from_backend(device, waiting="alap", crosstalk=crosstalk)
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    for part in (speed, reach):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
