# Power flow through a day: the demand changes every hour, and the agents follow it.
#
# Each hour starts from the last one's prices and flows. The tracking error is
# how far generation is from that hour's optimum when the hour ends, in MW.
problem:
  kind: power-flow
  file: data/grid9.m
  stream: data/day.csv
  rounds_per_sample: 50
