"""How few replications a search needs, and whether its δ is true."""
