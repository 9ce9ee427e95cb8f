"""Learning noise from measured counts and values."""
