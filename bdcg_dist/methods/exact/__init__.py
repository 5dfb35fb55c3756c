"""Small instances, solved to proven optimality as one MIP. `finish.py` is the entry."""
