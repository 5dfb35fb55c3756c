"""What researchers build on: the rounds of a solve, their own pricing, and the models as files."""
