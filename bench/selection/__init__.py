"""Selection beside KN, and confirmation: python -m bench.selection."""
