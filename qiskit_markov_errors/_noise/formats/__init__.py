"""The files that noise is read from."""
