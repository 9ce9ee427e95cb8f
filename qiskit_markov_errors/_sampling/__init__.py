"""Shots from the exact noisy distribution, behind Qiskit's Sampler and Backend interfaces."""
