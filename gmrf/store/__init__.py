"""Checkpoints and saved designs."""
