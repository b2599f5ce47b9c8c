"""The optimiser: its options, its ledger and its results."""
