"""The paper's method: column generation and Benders decomposition around one master. `method.py` is the entry."""
