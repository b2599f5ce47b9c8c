"""Axes, constraints and designs: where the user's words become coordinates."""
