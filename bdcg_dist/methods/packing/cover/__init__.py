"""The parts of `commitments.py`: filler rolls, an exact model, and the words for what cannot be met."""
