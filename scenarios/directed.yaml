# One-way links: a ring with three chords, on which nothing travels against an arc.
#
# Run it with `coordinator compare directed`. Both methods send running totals, so
# a lost message costs time and no accuracy.
graph:
  directed: true
  edges: [[1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 7], [7, 8], [8, 9], [9, 1], [1, 5], [4, 8], [7, 3]]
problem: {kind: average, values: [1, 2, 3, 4, 5, 6, 7, 8, 9]}
network: {mode: async}
experiment:
  algorithms: [push-sum, push-pull]
  sweep:
    network.loss: [0, 0.2, 0.4]
