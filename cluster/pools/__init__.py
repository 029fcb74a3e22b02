"""Where runs are executed, and the workers' task."""
