# A double integrator whose two inputs must stay in the unit disc.
# Example 2 of Nguyen, "Optimal parameter selection for ADMM: quadratically
# constrained quadratic program" (2025).
version: 1
model:
  state: [[1, 1], [0, 1]]
  input: [[0.084, 0.180], [0.076, 0.134]]
weights:
  state: [[1, 0], [0, 1]]
  input: [[1, 0], [0, 1]]
bounds:
  state: {lower: [-10, null], upper: [10, null]}
input_ellipsoids:
  - matrix: [[1, 0], [0, 1]]
horizon: 40
start: [10, 0]
steps: 40
