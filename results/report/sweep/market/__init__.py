"""What the market did in each variant."""
