"""Private: trimming, loading and chain subproblems, as kernels on arrays and as MIPs."""
