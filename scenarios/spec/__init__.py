"""Scenario files: their schema, their loading, and the runs that they stand for."""
