"""Exploratory factors: fitted in echelon form, and then rotated."""
