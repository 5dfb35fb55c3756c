"""`bdcg_blocks`: a master per block, tied together by the prices and shares of machine hours. See docs/blocks.md."""
