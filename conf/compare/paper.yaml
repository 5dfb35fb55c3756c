# @package _global_
# The paper's study on generated instances of its size: 58 instances, four methods, eight hours a run.
# Phase 1's cap of half the limit and the 2% gap target of the integer masters are the methods' defaults.
method:
  protocol: paper
  patterns_per_run: 1
compare:
  name: paper
  methods: [cg_mip, cg_dp, bdcg_mip, bdcg_dp]
  scale: 1.0
  seeds: 1
  horizons:
    - {periods: 1, instances: 20, time_limit: 28800}
    - {periods: 2, instances: 18, time_limit: 28800}
    - {periods: 4, instances: 14, time_limit: 28800}
    - {periods: 8, instances: 6, time_limit: 28800}
