# Optimal power flow: a full line splits a grid of three areas into cheap and dear.
#
# Each area is an agent, and the tie lines are their links. Without the lines'
# ratings one price would hold everywhere. Add --out DIR to see the grid drawn.
problem:
  kind: power-flow
  file: data/grid9.m
