"""The compiled moves, each of which resynthesises a small part of the network.

A ``sweep`` runs through the network. After each entangler a ``proposal`` gathers a ``window`` of
the last nodes on three wires, looks for another of the ``paths`` between the same two ``cosets``
that visits the same rotations, and lets their ``pricing`` decide.
"""
