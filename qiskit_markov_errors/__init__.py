"""Exact error accumulation in Qiskit circuits, and a transpiler pass that lowers it.

The names listed here are the public interface; every submodule is private.
"""

# Qiskit imports this package on every transpile, so each name is loaded on first use.
import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from ._algebra.groups import clifford_group as clifford_group
    from ._algebra.groups import pauli_group as pauli_group
    from ._annealing.anneal import AnnealResult as AnnealResult
    from ._annealing.anneal import anneal as anneal
    from ._annealing.schedules import logarithmic_schedule as logarithmic_schedule
    from ._annealing.schedules import mixed_schedule as mixed_schedule
    from ._benchmarking.experiments import SequenceSurvivals as SequenceSurvivals
    from ._benchmarking.experiments import sequence_survivals as sequence_survivals
    from ._benchmarking.prediction import BenchmarkPrediction as BenchmarkPrediction
    from ._benchmarking.prediction import predict_benchmarking as predict_benchmarking
    from ._benchmarking.protocol import benchmarking_circuit as benchmarking_circuit
    from ._chains.bloch_walk import BlochWalk as BlochWalk
    from ._chains.budget import BudgetEntry as BudgetEntry
    from ._chains.budget import ErrorBudget as ErrorBudget
    from ._chains.circuit_chain import CircuitChain as CircuitChain
    from ._chains.comparison import CountsComparison as CountsComparison
    from ._chains.estimator import ExactEstimator as ExactEstimator
    from ._chains.fit import fit_depolarizing as fit_depolarizing
    from ._chains.random_chain import RandomChain as RandomChain
    from ._chains.random_chain import reachable_states as reachable_states
    from ._examples import deutsch_jozsa_circuit as deutsch_jozsa_circuit
    from ._examples import deutsch_jozsa_noise as deutsch_jozsa_noise
    from ._examples import misclassification_probability as misclassification_probability
    from ._examples import paper_table_noise as paper_table_noise
    from ._exceptions import ApproximationWarning as ApproximationWarning
    from ._exceptions import ChainTooLargeError as ChainTooLargeError
    from ._exceptions import InvalidArgumentError as InvalidArgumentError
    from ._exceptions import MarkovError as MarkovError
    from ._exceptions import NoiseMismatchWarning as NoiseMismatchWarning
    from ._exceptions import UnsupportedCircuitError as UnsupportedCircuitError
    from ._files.circuits import load_circuit as load_circuit
    from ._fitting.fit import fit_noise as fit_noise
    from ._fitting.result import FittedParameter as FittedParameter
    from ._fitting.result import NoiseFit as NoiseFit
    from ._methods.answers import DistanceDistribution as DistanceDistribution
    from ._methods.answers import Interval as Interval
    from ._methods.distances import schatten as schatten
    from ._methods.transitions import TransitionMatrix as TransitionMatrix
    from ._noise.formats.storage import load_target as load_target
    from ._noise.rules import Step as Step
    from ._noise.spec import NoiseSpec as NoiseSpec
    from ._parallel import show_progress as show_progress
    from ._plots import plot_accumulation as plot_accumulation
    from ._plots import plot_annealing as plot_annealing
    from ._plots import plot_benchmarking as plot_benchmarking
    from ._plots import plot_counts as plot_counts
    from ._plots import plot_error_budget as plot_error_budget
    from ._plots import plot_error_map as plot_error_map
    from ._plots import plot_fit as plot_fit
    from ._plots import plot_hitting_time as plot_hitting_time
    from ._plots import plot_transitions as plot_transitions
    from ._plots import plot_validation as plot_validation
    from ._sampling.backend import ExactBackend as ExactBackend
    from ._sampling.sampler import ExactSampler as ExactSampler
    from ._transpiler.minimize_errors import MinimizeErrors as MinimizeErrors
    from ._transpiler.pass_manager import generate_pass_manager as generate_pass_manager
    from ._validation.report import Comparison as Comparison
    from ._validation.report import ValidationReport as ValidationReport
    from ._validation.validate import validate_with_aer as validate_with_aer

__version__ = "0.1.0"

_EXPORTS = {
    "_annealing.anneal": ["AnnealResult", "anneal"],
    "_annealing.schedules": ["logarithmic_schedule", "mixed_schedule"],
    "_benchmarking.experiments": ["SequenceSurvivals", "sequence_survivals"],
    "_benchmarking.prediction": ["BenchmarkPrediction", "predict_benchmarking"],
    "_benchmarking.protocol": ["benchmarking_circuit"],
    "_chains.bloch_walk": ["BlochWalk"],
    "_chains.budget": ["BudgetEntry", "ErrorBudget"],
    "_chains.circuit_chain": ["CircuitChain"],
    "_methods.distances": ["schatten"],
    "_chains.comparison": ["CountsComparison"],
    "_fitting.fit": ["fit_noise"],
    "_fitting.result": ["FittedParameter", "NoiseFit"],
    "_chains.fit": ["fit_depolarizing"],
    "_chains.random_chain": ["RandomChain", "reachable_states"],
    "_chains.estimator": ["ExactEstimator"],
    "_methods.answers": ["DistanceDistribution", "Interval"],
    "_methods.transitions": ["TransitionMatrix"],
    "_noise.formats.storage": ["load_target"],
    "_transpiler.pass_manager": ["generate_pass_manager"],
    "_files.circuits": ["load_circuit"],
    "_algebra.groups": ["clifford_group", "pauli_group"],
    "_examples": [
        "deutsch_jozsa_circuit",
        "deutsch_jozsa_noise",
        "misclassification_probability",
        "paper_table_noise",
    ],
    "_exceptions": [
        "ApproximationWarning",
        "ChainTooLargeError",
        "InvalidArgumentError",
        "MarkovError",
        "NoiseMismatchWarning",
        "UnsupportedCircuitError",
    ],
    "_noise.rules": ["Step"],
    "_noise.spec": ["NoiseSpec"],
    "_parallel": ["show_progress"],
    "_plots": [
        "plot_accumulation",
        "plot_annealing",
        "plot_benchmarking",
        "plot_counts",
        "plot_error_budget",
        "plot_error_map",
        "plot_fit",
        "plot_hitting_time",
        "plot_transitions",
        "plot_validation",
    ],
    "_sampling.backend": ["ExactBackend"],
    "_sampling.sampler": ["ExactSampler"],
    "_transpiler.minimize_errors": ["MinimizeErrors"],
    "_validation.report": ["Comparison", "ValidationReport"],
    "_validation.validate": ["validate_with_aer"],
}
__all__ = sorted(name for names in _EXPORTS.values() for name in names)


def __getattr__(name: str) -> _typing.Any:
    for module, names in _EXPORTS.items():
        if name in names:
            globals()[name] = getattr(_importlib.import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
