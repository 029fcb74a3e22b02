"""The prices that support a dispatch, and the rents and paradoxes at them."""
