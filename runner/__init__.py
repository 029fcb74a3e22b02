"""The command line and the sweep. Imports nothing, so that `clearrun --help` starts at once."""
