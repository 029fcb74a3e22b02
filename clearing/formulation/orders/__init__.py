"""The order kinds, each in its own file."""
