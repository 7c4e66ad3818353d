"""The functions that users call to fit and compare models."""
