"""Moves of several blocks and whole families, judged on merged curves before any is solved in full."""
