"""Linear programs: the warm solver, outer approximation, and choice among optima. No market rule."""
