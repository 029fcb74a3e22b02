"""One day's result: its files, and explanations of it."""
