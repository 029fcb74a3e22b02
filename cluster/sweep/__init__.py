"""Plans a sweep, and drives it to its end."""
