"""The checks that hold under every design."""
