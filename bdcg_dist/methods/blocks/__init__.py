"""`bdcg_blocks`, the default method: an LP per block, tied together by machine hours, and then local search.

`method.py` is the entry. `lp/` is Phase 1, `bound/` tightens its bound, and `integer/` is Phase 2.
"""
