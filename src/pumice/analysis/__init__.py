"""One analysis from start to end: a model text and data to a fitted model with its notes."""
