"""The ways to an answer, a folder for each."""
