"""The cost of one roll more or less, kept up to date roll by roll. The local search uses this form."""
