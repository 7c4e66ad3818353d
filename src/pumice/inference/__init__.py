"""Standard errors, tests and indices, as formulas on Δ, A, B and Ω."""
