"""The paper's three annealers."""
