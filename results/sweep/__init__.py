"""A sweep's store, aggregates and comparisons."""
