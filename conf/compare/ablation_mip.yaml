# The two methods with MIP pricing, on the one-week instance of `ablation`. They need three times its limit.
name: ablation_mip
methods: [cg_mip, bdcg_mip]
scale: 1.0
seeds: 1
horizons:
  - {periods: 1, instances: 1, time_limit: 120}
