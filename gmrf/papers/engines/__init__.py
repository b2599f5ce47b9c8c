"""Exact ways to keep the posterior mean, the variances and one column current."""
