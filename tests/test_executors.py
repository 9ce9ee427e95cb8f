"""Work that is spread over a cluster, shown as it goes, or interrupted."""

import signal
import subprocess
import sys
import time

import pytest
import reference as ref
from distributed import Client, LocalCluster

import qiskit_markov_errors as qme
from qiskit_markov_errors import _parallel


def test_a_dask_cluster_gives_the_same_results():
    model = ref.uniform_noise(1e-3, 1e-2)
    wide = ref.random_circuit(22, 500, 1)
    small = ref.random_circuit(2, 30, 1)
    general = ref.general_circuit(6, 60, 1)
    general.measure_all()
    relaxing = ref.general_noise(general, 1)[0]

    def sliced(**options):
        return qme.CircuitChain(general, relaxing, **options).outcome_probabilities([0, 5])

    def results(executor):
        exact = qme.CircuitChain(wide, model, executor=executor).error_probability(0.1)
        options = {"restarts": 3, "seed": 1, "iterations": 2000, "executor": executor}
        return exact, *(
            qme.anneal(small, model, moves=moves, **options).circuit
            for moves in ("window", "gate_set")
        )

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )
    with cluster, Client(cluster) as client:
        found = sliced(executor=client.get_executor(), max_memory=1e5)
        assert found == pytest.approx(sliced(), abs=1e-14)
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= 2
        assert results(client.get_executor()) == results(None)
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= 10
        with pytest.raises(qme.InvalidArgumentError, match="get_executor"):
            results(client)


def test_progress_is_drawn_only_on_request(capsys, monkeypatch):
    monkeypatch.setattr(_parallel, "_QUIET_SECONDS", 0)
    qme.anneal(ref.ghz(3), {"X": 0.01}, iterations=100)
    assert capsys.readouterr().err == ""
    with qme.show_progress():
        qme.anneal(ref.ghz(3), {"X": 0.01}, iterations=100)
    assert "Annealing [" in capsys.readouterr().err


ANNEALING = """
circuit = qme.deutsch_jozsa_circuit("x", 8)
qme.anneal(circuit, {"X": 0.01}, iterations=10)
print("ready", flush=True)
qme.anneal(circuit, {"X": 0.01}, iterations=10**10, restarts=2)
"""
CONTRACTION = """
from qiskit.circuit.library import quantum_volume
from qiskit_markov_errors._methods.contraction import contractor
def contract(*arguments, original=contractor.contract):
    print("ready", flush=True)
    return original(*arguments)
contractor.contract = contract
circuit = quantum_volume(14, 20, seed=1)
circuit.measure_all()
qme.CircuitChain(circuit, {"X": 0.01}, max_work=1e18, max_memory=5e8).outcome_probability("0" * 14)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT to send.")
@pytest.mark.parametrize("work", [ANNEALING, CONTRACTION], ids=["annealing", "contraction"])
def test_ctrl_c_stops_work_that_would_take_an_hour(work):
    code = f"""
import signal, qiskit_markov_errors as qme
signal.signal(signal.SIGINT, signal.default_int_handler)
{work}"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
