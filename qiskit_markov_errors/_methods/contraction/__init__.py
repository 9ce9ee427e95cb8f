"""Any gates and any noise, as a tensor network of Pauli transfer matrices."""
