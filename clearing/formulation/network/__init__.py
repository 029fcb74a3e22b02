"""The network limits, each in its own file."""
