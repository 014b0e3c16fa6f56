"""How parts degrade: KDEs, Bayesian fits and draws."""
