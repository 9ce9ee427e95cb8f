"""From a network back to a circuit.

``bases`` chooses the native gates, and the ``writer`` puts them into a circuit, with runs of
one-qubit gates shortened by ``fusion`` and with the exact global ``phase``.
"""
