# Figure 5.3: ADMM's iterations against the penalty, for MPC of the quadruple tank.
#
# E. Ghadimi, "Accelerating Convergence of Large-scale Optimization Algorithms",
# doctoral thesis, KTH, 2015. docs/papers.md compares the result with the thesis.
# The plant is that of the example solve/quadruple-tank. The lower tanks start from the
# thesis's grid of levels. Each problem is solved from cold.
version: 1
model:
  sample_time: 2
  state:
    - [-0.0159481, 0, 0.0418585, 0]
    - [0, -0.0110699, 0, 0.0333411]
    - [0, 0, -0.0418585, 0]
    - [0, 0, 0, -0.0333411]
  input:
    - [0.08325, 0]
    - [0, 0.0628125]
    - [0, 0.0478571]
    - [0.0312188, 0]
  operating_point: {state: [12.4, 12.7, 1.8, 1.4], input: [3, 3]}
weights:
  state: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.1]]
  input: [[0.1, 0], [0, 0.1]]
bounds:
  state: {lower: [10, 10, null, null], upper: [15, 15, null, null]}
  input: {lower: [0, 0], upper: [6, 6]}
horizon: 5
start: [15, 10, 5, 1]
experiment:
  algorithms: [ghadimi, ghadimi-scaled]
  sweep: {relaxation: [1, 1.8], penalty: [0.01..10/13 log]}
  starts: [[10..15/5], [10..15/5], [1.8], [1.4]]
  tolerance: 1e-5
  max_iterations: 2000
