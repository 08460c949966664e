version: 1
model:
  sample_time: 0.5
  state: [[0, 1], [0, -0.2]]
  input: [[0, 0.1], [1, 0.5]]
  operating_point: {state: [1, 0], input: [0.1, 0]}
weights: {state: [[1, 0], [0, 1]], input: [[0.1, 0], [0, 0.2]], terminal: [[5, 0], [0, 2]]}
reference: {state: [2, 0], input: [0.1, 0]}
bounds:
  state: {lower: [null, -0.8], upper: [10, null]}
  input: {lower: [-0.9, -1], upper: [1, 1]}
input_ellipsoids: [{matrix: [[1, 0], [0, 1]], offset: [0, 0]}]
horizon: 6
start: [5, 0]
steps: 4
