"""The sparse kernel beside its peers: python -m bench.kernel [--quick] [TABLE ...]."""
