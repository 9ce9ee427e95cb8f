"""Random circuits, as a chain on pairs of an ideal and a faulty state."""
