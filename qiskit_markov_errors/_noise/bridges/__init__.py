"""Noise rules from the objects of other libraries."""
