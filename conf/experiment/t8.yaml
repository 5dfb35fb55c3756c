# @package _global_
# A generated instance of the paper's 8-week size. instance.seed picks the data.
instance:
  periods: 8
time_limit: 300
