"""Makes a sweep's folder something to hand over, and checks one that was."""
