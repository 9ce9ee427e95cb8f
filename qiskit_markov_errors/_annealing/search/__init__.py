"""Annealing a circuit as a network of two-qubit Cliffords that must visit its rotations.

docs/search.md takes a small circuit through every stage, and defines the terms. ``run`` directs:

1. ``problem`` prepares. It has the gates ``decompose``d into ``primitives``, lets equal rotations
   ``merge``, and makes the Pauli ``network``. The ``natives`` are the gates that may be written,
   ``gate_costs`` their exact costs, and ``estimates`` the quicker ones by which moves are judged.
2. ``fresh/`` builds whole regions of the network anew, as further starts.
3. ``cooling`` anneals each start with the compiled ``moves/``.
4. ``writing/`` turns the best networks into circuits.
"""
