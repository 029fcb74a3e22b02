"""The market designs. Each is a choice of steps."""
