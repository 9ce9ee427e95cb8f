"""Noise: channels, rules, and the bridges from Aer and from devices."""
