"""Optimisation via simulation on integer lattices, with Gaussian Markov random fields."""
