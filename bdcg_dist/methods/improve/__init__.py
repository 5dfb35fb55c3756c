"""What all methods use to better a plan."""
