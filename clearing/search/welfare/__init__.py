"""The dispatch of most welfare, and the choice among equal ones."""
