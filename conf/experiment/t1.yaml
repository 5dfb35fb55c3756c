# @package _global_
# A generated instance of the paper's 1-week size. instance.seed picks the data.
instance:
  periods: 1
time_limit: 90
