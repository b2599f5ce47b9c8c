"""Measurements of speed and of search quality, each run as `python -m bench.NAME`."""
