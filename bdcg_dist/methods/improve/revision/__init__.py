"""Revise a plan under a change cost: seek the least true cost plus that amount for each run that is changed."""
