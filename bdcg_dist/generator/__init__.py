"""Synthetic paper companies, with the dimensions of the private ones that the BDCG paper solves."""
