"""Other ways to plan, to measure and test against: the item-based model, and planning in sequence."""
