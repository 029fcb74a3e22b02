"""Turns the files that exchanges publish into sessions and reference prices. One module a format."""
