"""Quoting an enquiry: what one more order would get in each period, and at what cost to the rest of the plan."""
