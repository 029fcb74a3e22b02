"""Downloads what the importers read. No other part of clearrun uses the network."""
