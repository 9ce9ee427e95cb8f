"""What follows from each error on its own."""
