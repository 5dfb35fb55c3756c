"""Lower bounds that count what the LP leaves out. Any method may prove them."""
