"""Phase 2 of the blocks method: round each block's LP to whole jumbos, and improve the plan by local search."""
