"""Days rebuilt from published results."""
