"""Standard errors, tests, fit indices and the follow-up statistics."""
