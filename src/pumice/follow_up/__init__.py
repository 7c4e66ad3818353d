"""What is asked of a fit afterwards: score tests, residuals, factor scores and the like."""
