"""Fitting each imputed set, and combining the fits by Rubin's rules."""
