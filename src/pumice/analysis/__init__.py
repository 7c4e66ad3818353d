"""One analysis from start to end: text and data to a table, a sample, estimates and inference."""

from pumice.analysis.fitted import Analysis
from pumice.analysis.study import Study

__all__ = ["Analysis", "Study"]
