"""The compiled window moves.

A ``sweep`` runs through the network, kept as ``ports``. After each entangler it gathers a
``window`` of the last nodes on three wires, searches for another of the ``paths`` between the same
two ``classes`` of Cliffords that visits the same rotations, and prices both by their ``tolls``.
"""
