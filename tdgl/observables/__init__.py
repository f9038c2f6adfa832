"""What a physicist asks of a state."""
