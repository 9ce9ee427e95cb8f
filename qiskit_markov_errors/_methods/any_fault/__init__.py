"""The bound of last resort: nothing goes wrong unless something errs."""
