"""The curve of cost against a limit: our `front` beside its peers."""
