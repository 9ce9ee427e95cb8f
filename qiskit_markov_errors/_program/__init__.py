"""A circuit and its noise as one list of ordered operations."""
