"""From an optimum to a priced dispatch: ties, supporting prices, and who loses at them."""
