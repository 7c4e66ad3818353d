"""Structural equation modelling for data with missing values."""

from pumice.errors import PumiceWarning  # noqa: F401
