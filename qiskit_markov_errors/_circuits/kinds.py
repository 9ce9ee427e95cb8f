"""The names of the instructions that are not gates."""

INLINE_ERRORS = frozenset({"quantum_channel", "kraus"})
PREPARATIONS = frozenset({"reset", "initialize"})
NOT_STEPS = INLINE_ERRORS | PREPARATIONS | {"measure", "barrier"}
NOT_GATES = NOT_STEPS | {"delay"}
