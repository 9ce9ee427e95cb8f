"""The chains: they choose an engine and answer questions."""
