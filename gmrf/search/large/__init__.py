"""The methods for lattices too large to list."""
