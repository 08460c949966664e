# Sixteen agents in a ring average the numbers 1 to 16.
#
# The answer is 8.5. Try --set algorithm.name=heavy-ball, or --set graph.kind=star.
graph: {kind: ring, nodes: 16}
problem:
  kind: average
  values: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]
