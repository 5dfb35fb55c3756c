"""Simulated annealing over single rolls, on the true costs of one block."""
