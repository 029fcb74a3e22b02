"""A result's tables and summary."""
