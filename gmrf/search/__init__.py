"""The optimiser, and the rules by which each method picks what to simulate."""
