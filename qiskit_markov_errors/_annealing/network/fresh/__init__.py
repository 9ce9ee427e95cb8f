"""Fresh starts: whole ``regions`` between fences, built anew on the device's graph.

A ``beam`` search adds one entangler at a time until all rotations are visited, guided by the
``steiner`` trees of the Paulis that wait. ``elimination`` then makes the Clifford that is left.
"""
