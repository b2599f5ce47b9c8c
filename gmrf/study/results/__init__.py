"""What a study gives back, in the user's terms."""
