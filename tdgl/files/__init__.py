"""Text in and files out, whatever they hold."""
