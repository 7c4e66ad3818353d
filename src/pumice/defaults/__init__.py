"""Filling in the options that were not given, and refusing combinations without a meaning."""

from pumice.defaults.method import resolve_method
from pumice.defaults.situation import Situation
from pumice.defaults.table import PRESETS, resolve_missing, resolve_table

__all__ = ["PRESETS", "Situation", "resolve_method", "resolve_missing", "resolve_table"]
