"""The welfare problem on a warm solver, and what keeps it sound."""
