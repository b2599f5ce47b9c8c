"""The methods that hold a posterior at every point of their lattice."""
