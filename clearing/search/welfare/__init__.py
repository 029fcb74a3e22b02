"""The choice of blocks and units with the most welfare."""
