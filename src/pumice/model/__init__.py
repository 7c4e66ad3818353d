"""Statements to a parameter table, and parameters to implied moments."""
