"""Runs on workers. The only package that imports Ray."""
