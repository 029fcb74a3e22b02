"""The search for the best dispatch that leaves no accepted order at a loss."""
