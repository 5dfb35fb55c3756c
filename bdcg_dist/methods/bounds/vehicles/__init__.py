"""A lower bound that pays for whole vehicles. `driver.py` is the entry."""
