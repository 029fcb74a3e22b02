"""One day of the auction, from orders to prices."""
