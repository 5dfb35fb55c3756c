"""Local search on the true costs of a plan: simulated annealing over single rolls."""
