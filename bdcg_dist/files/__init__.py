"""Instances and plans on disk."""
