# @package _global_
# A generated instance of the paper's 4-week size. instance.seed picks the data.
instance:
  periods: 4
time_limit: 300
