"""Searches on lattices too large to list, beside their peers."""
