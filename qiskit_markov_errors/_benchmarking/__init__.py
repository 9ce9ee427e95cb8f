"""Randomized benchmarking."""
