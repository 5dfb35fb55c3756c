"""The planning problem and its plans as arrays, the rules and costs of a plan, and the checker."""
