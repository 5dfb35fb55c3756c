"""Pack given rolls into the fewest jumbos or the cheapest vehicles, and cover the commitments that way."""
