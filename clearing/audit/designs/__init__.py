"""The checks of each design's own promises."""
