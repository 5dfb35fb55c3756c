# All five methods on small generated instances, for a laptop.
name: ablation
methods: [cg_mip, cg_dp, bdcg_mip, bdcg_dp, bdcg_blocks]
scale: 0.03
seeds: 1
horizons:
  - {periods: 1, instances: 1, time_limit: 120}
  - {periods: 2, instances: 1, time_limit: 60}
  - {periods: 4, instances: 1, time_limit: 60}
  - {periods: 8, instances: 1, time_limit: 60}
