"""The parts that generators build a synthetic day from."""
