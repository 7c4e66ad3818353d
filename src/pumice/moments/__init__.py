"""First stages: the statistics that a model is to reproduce, and their covariance Ω."""
