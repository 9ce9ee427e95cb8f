"""Noise rules from the objects of other libraries."""

from .devices import rules_from_target as rules_from_target
