"""Italian days and prices, as GME publishes them."""
