"""Private: the restricted master and its parts."""
