"""Window moves: from a circuit to the compiled search and back."""
