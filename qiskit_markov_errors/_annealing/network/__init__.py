"""Annealing a circuit as a walk that must visit its rotations.

Pull every gate back to the start of the circuit. A wire is then its three Paulis. An *entangler*
takes one Pauli from each of two wires, and multiplies each wire's other two by the partner's. A
*rotation* is a Pauli with an angle, and may sit on any wire that has that Pauli. A *fence* is any
other instruction: its wires must have all their Paulis of the input there. One-qubit Cliffords
vanish, and are worked out again at the end.

In the order of the work, which ``run`` directs:

- ``expansion`` turns gates into ``steps``, ``merge`` adds up equal rotations, and ``encode`` makes
  the ``nodes`` of the network.
- ``palette`` lists the gates that may be written, and ``pricing`` turns their errors into
  ``costs``.
- ``fresh/`` builds whole regions anew, as further starts.
- ``cooling`` anneals each start with the compiled ``moves/``.
- ``decode`` writes a circuit, with the ``frames`` that are cheapest and the exact ``phase``.
"""
