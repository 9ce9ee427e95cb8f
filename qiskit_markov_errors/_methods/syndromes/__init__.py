"""Clifford gates and Pauli noise at any width, as a walk on bit strings."""
