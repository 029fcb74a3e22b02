"""What-if cases: changes to a session."""
