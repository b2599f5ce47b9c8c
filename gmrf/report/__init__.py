"""What a result says, as text and as a page."""
