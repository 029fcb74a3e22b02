"""The search for Italy's national price."""
