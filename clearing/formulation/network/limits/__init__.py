"""A file for each network limit. `registry.py`, one folder up, lists them."""
