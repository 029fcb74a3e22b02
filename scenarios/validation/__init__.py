"""Results against what the exchanges published."""
