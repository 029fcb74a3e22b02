"""A module per command. Each imports the heavy libraries inside its function."""
