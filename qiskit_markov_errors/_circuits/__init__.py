"""From a QuantumCircuit to a list of operations with their noise."""
