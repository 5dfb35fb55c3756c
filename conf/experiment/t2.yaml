# @package _global_
# A generated instance of the paper's 2-week size. instance.seed picks the data.
instance:
  periods: 2
time_limit: 180
