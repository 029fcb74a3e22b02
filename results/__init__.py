"""Stored results, their aggregates and their reports."""
