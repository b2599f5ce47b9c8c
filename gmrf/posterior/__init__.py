"""Expected improvement, and the dense posterior on a search set."""
