"""The steps that a market design is made of."""
