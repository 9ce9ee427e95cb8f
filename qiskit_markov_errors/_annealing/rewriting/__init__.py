"""The mathematics of window moves."""
