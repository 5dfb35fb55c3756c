"""Phase 1 of the blocks method: column generation in each block, and ADMM over the machine hours that they share."""
