# Economic dispatch: six buses meet 280 MW of demand at the least cost.
#
# The buses are the agents and the lines are their links, so there is no graph
# key. The price is 25: the generators give 140, 60 (a limit), 80 and 0 MW.
problem:
  kind: allocation
  file: data/grid6.m
