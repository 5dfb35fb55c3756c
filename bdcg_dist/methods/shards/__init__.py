"""The parts into which an instance is cut for the workers."""
