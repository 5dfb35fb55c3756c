"""The paper's restricted master problem, with its pools of patterns, loads and Benders cuts."""
