"""The public chains and their result types."""
