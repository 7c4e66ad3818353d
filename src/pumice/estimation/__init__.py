"""Start values, the optimiser, and the saturated, structured and resampled fits."""
