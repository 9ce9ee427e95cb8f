"""Clifford gates and Pauli noise from any start, on few qubits."""
