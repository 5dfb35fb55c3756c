# @package _global_
# The paper's four methods as published, on instances so small that HiGHS ends every step.
method:
  protocol: paper
  patterns_per_run: 1
compare:
  name: paper_small
  methods: [cg_mip, cg_dp, bdcg_mip, bdcg_dp]
  scale: 0.003
  seeds: 1
  horizons:
    - {periods: 1, instances: 3, time_limit: 120}
    - {periods: 2, instances: 3, time_limit: 120}
    - {periods: 4, instances: 3, time_limit: 120}
    - {periods: 8, instances: 3, time_limit: 120}
