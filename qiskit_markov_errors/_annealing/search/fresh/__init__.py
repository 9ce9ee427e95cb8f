"""Fresh starts: whole ``regions`` between fences, synthesised anew on the device's graph.

``rebuilding`` tries a ``builder`` several times. A ``beam`` search adds one entangler at a time
until all rotations are visited, guided by the ``steiner`` trees of the Paulis that wait.
``elimination`` then makes the Clifford that is left.
"""
