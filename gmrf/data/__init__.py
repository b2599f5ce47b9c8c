"""The simulator's outputs at each point, which every family of model reads."""
