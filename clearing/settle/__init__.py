"""A priced dispatch in, final prices and payments out."""
