"""The proof that no valid result is better."""
