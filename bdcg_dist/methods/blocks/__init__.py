"""`bdcg_blocks`, the default method: an LP per block, tied together by machine hours, and then local search.

`method.py` is the entry. `phase1.py` goes through the steps of the LP in `lp/`, and `improve/passes/` is Phase 2.
"""
