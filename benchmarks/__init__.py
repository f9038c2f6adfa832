"""Speed and scaling. Not part of the installed package."""
