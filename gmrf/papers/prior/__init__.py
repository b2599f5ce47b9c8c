"""The papers' first-order priors, and their estimation."""
