"""A TOML case to a problem and its settings, and back."""
