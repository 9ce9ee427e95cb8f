"""An observable as people type it."""

from __future__ import annotations

import re

from qiskit.quantum_info import SparsePauliOp

from .._exceptions import InvalidArgumentError, brief
from .inputs import Job

_TERM = re.compile(
    r"\s*(?P<sign>[+-]?)\s*(?P<size>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?)?[\s*]*"
    r"(?:(?P<numbered>(?:[IXYZ]_?[0-9]+[\s*]*)+)|(?P<label>[IXYZ]+))?\s*(?=[+-]|$)"
)


def observable_of(text: str, job: Job) -> SparsePauliOp:
    """A sum such as ``ZZI - 0.5 X0 X2``, moved from the file's qubits to those that are run."""
    width = (job.original or job.circuit).num_qubits
    rest = text.upper().replace("−", "-").strip()
    terms: list[tuple[str, list[int], float]] = []
    while rest or not terms:
        term = _TERM.match(rest)
        if term is None or not (term["size"] or term["numbered"] or term["label"]):
            raise InvalidArgumentError(
                f'--observable cannot be read from {brief(rest)} on. Write it as in ZZI or "0.5 Z0 '
                'Z1 - X2".'
            )
        factors = re.findall("([IXYZ])_?([0-9]+)", term["numbered"] or "")
        letters, qubits = "".join(pauli for pauli, _ in factors), [int(q) for _, q in factors]
        if term["label"]:
            letters, qubits = term["label"][::-1], list(range(width))
        if len(letters) != len(set(qubits)) or max(qubits, default=0) >= width:
            raise InvalidArgumentError(
                f"--observable has the term {brief(term[0].strip())}. It needs {width} letters, or "
                f"letters with distinct qubits from 0 to {width - 1}, as in Z0 X{width - 1}."
            )
        terms.append((letters, qubits, float(term["sign"] + (term["size"] or "1"))))
        rest = rest[term.end() :]
    observable = SparsePauliOp.from_sparse_list(terms, width)
    is_moved = job.original is not None and job.circuit is not job.original
    return observable.apply_layout(job.circuit.layout) if is_moved else observable
