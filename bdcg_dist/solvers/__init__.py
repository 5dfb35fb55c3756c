"""Private: one small LP and MIP interface, over HiGHS and Gurobi."""
