"""Minimising a discrepancy: starts, steps, constraints and identification."""
