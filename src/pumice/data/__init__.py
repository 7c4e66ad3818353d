"""A DataFrame to a checked sample."""
