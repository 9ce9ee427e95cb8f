"""Random turns of one qubit."""
