"""How far a solved model can be trusted: noise, covariance and diagnostics."""
