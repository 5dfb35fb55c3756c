"""A lower bound that pays for whole vehicles. `vehicles.py` is the entry."""
