"""A session: its tables, and how they are read, checked and written."""
