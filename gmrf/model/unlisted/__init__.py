"""The models that only the searches of unlisted lattices use."""
