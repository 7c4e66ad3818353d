"""Simulated data, simulated missing values, and Monte Carlo studies of the estimators."""

from pumice.simulation.amputation import ampute
from pumice.simulation.running import monte_carlo
from pumice.simulation.sampling import simulate
from pumice.simulation.study_result import MonteCarlo

__all__ = ["MonteCarlo", "ampute", "monte_carlo", "simulate"]
