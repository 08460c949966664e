# What a spanning tree would do: exact sums up and the answer down, beside the iterations.
#
# Run it with `coordinator compare tree`. The tree needs twice the graph's radius in
# rounds, but its root does all the work. docs/methods.md says when to use which.
graph: {positions: data/field-positions.csv, radius: 28}
problem: {kind: average, file: data/field-readings.csv}
experiment:
  algorithms: [tree, chebyshev, admm-edge, consensus]
