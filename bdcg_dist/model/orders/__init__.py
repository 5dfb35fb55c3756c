"""Demand as the methods see it: a list of orders, each with the days on which it takes rolls and its costs."""
