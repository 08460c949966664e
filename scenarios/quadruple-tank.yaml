# Predictive control of four tanks, with an agent for each of the two pumps.
#
# Each pump fills the lower tank on its own side and the upper tank on the other,
# which drains into the tank below it. An agent's states are the levels of the lower
# and the upper tank on its side. The plant is that of solve/quadruple-tank, and so
# is the closed-loop cost, 87.9702. Try --set problem.rounds_per_step=5.
problem:
  kind: mpc
  horizon: 5
  steps: 60
  terminal: pooled
  agents:
    left:
      model:
        sample_time: 2
        state: [[-0.0159481, 0.0418585], [0, -0.0418585]]
        input: [[0.08325], [0]]
        operating_point: {state: [12.4, 1.8], input: 3}
      neighbours:
        right: {input: [[0], [0.0478571]]}
      weights: &weights {state: [[1, 0], [0, 0.1]], input: 0.1}
      bounds: &bounds
        state: {lower: [10, null], upper: [15, null]}
        input: {lower: 0, upper: 6}
      start: [15, 5]
    right:
      model:
        sample_time: 2
        state: [[-0.0110699, 0.0333411], [0, -0.0333411]]
        input: [[0.0628125], [0]]
        operating_point: {state: [12.7, 1.4], input: 3}
      neighbours:
        left: {input: [[0], [0.0312188]]}
      weights: *weights
      bounds: *bounds
      start: [10, 1]
