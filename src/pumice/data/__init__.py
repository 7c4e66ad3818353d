"""A DataFrame or a file to a checked sample."""
