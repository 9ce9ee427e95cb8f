"""Simulated annealing of circuits."""
