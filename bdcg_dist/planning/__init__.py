"""Private: starts from a plan, rolling horizons, what-ifs and comparisons."""
