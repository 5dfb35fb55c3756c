"""A first-order back end for LPs that are too large to factorise in every round. `model.py` is the entry."""
