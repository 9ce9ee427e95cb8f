"""Checking a chain against Aer."""
