"""Ranking and selection, and confirmation: what can be said of some settings with no model."""
