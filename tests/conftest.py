import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# Parallel workers already fill the cores, and libraries' own threads would only wait for them.
if "PYTEST_XDIST_WORKER" in os.environ:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ.setdefault(name, "1")
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("EXAMPLES", "30")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector its many walks through all that has been imported."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def torino():
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    return FakeTorino()


@pytest.fixture(scope="session")
def manila():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    return FakeManilaV2()


@pytest.fixture(scope="session")
def sherbrooke():
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    return FakeSherbrooke()


@pytest.fixture
def short_searches(monkeypatch):
    """For properties of the transpiler that hold however well it anneals."""
    from qiskit_markov_errors._annealing.search import cooling

    monkeypatch.setattr(cooling, "_LEAST_GATES", 15)


@pytest.fixture(scope="session")
def answer_by():
    """Asks a chain's question of one method alone, and gives None if that does not apply."""
    from qiskit_markov_errors._chains.circuit_chain import inside
    from qiskit_markov_errors._methods.choice import Chooser

    def ask(method, chain, question):
        model = inside(chain).chooser.model
        answer = Chooser(model.program, model.options, methods=[method]).ask(question, strict=True)
        return answer and answer.value

    return ask
