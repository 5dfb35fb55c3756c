# The three methods with DP pricing, on one generated instance of each of the paper's sizes. For two cores.
name: ablation
methods: [cg_dp, bdcg_dp, bdcg_blocks]
scale: 1.0
seeds: 1
horizons:
  - {periods: 1, instances: 1, time_limit: 40}
  - {periods: 2, instances: 1, time_limit: 60}
  - {periods: 4, instances: 1, time_limit: 120}
  - {periods: 8, instances: 1, time_limit: 180}
