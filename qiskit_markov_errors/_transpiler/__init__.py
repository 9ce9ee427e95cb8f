"""The transpiler pass and the stage plugin."""
