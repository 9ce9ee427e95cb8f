"""The mathematics of window moves on Clifford circuits."""
