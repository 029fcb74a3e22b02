"""A book in, a priced dispatch out. The only package with a live solver: see `state.py`."""
