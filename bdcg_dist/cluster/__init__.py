"""Private: worker pools, inline or on Ray, and checkpoints."""
