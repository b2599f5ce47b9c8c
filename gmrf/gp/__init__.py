"""A Gaussian process for one output. It knows nothing of searching."""
