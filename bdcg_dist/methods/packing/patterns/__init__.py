"""Pattern reduction: cut the same rolls with fewer knife settings. `reduction.py` is the entry."""
