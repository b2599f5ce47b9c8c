"""The statistical model: lattices, priors, observations and estimation."""
