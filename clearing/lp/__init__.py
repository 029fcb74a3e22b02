"""The machinery that the steps share: one warm linear program, and the set of its optimal points."""
