"""The methods, in the order in which equally good offers are tried."""

from __future__ import annotations

from .any_fault.method import AnyFault
from .contraction.method import Contraction
from .method import Method
from .pauli_orbit.method import PauliOrbit
from .single_errors.method import SingleErrors
from .states.method import States
from .syndromes.method import Syndromes
from .tightening import Tightening

METHODS: tuple[type[Method], ...] = (
    Syndromes,
    Contraction,
    PauliOrbit,
    States,
    SingleErrors,
    AnyFault,
    Tightening,
)
