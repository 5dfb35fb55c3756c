"""Private: the phases of a solve, and the methods built from them."""
