# Predictive control of twelve masses in a row, joined by springs, each with its own actuator.
#
# A state is a position and a speed. Each mass is pulled by its neighbours' positions
# and pushed by random gusts. A step has ten rounds; --set problem.rounds_per_step=0
# solves each one to the tolerance instead.
problem:
  kind: mpc
  horizon: 10
  steps: 40
  rounds_per_step: 10
  agents:
    1: &mass
      model: {sample_time: 0.2, state: [[0, 1], [-2, -0.3]], input: [[0], [1]]}
      weights: {state: [[1, 0], [0, 1]], input: 0.1}
      bounds:
        state: {lower: [-1.5, -2], upper: [1.5, 2]}
        input: {lower: -1, upper: 1}
      soft: 100
      disturbance: [0, 0.02]
      start: [1, 0]
      neighbours: {2: &spring {state: [[0, 0], [1, 0]]}}
    2: {<<: *mass, start: [-0.8, 0], neighbours: {1: *spring, 3: *spring}}
    3: {<<: *mass, start: [1.2, 0], neighbours: {2: *spring, 4: *spring}}
    4: {<<: *mass, start: [-0.6, 0], neighbours: {3: *spring, 5: *spring}}
    5: {<<: *mass, start: [-0.3, 0], neighbours: {4: *spring, 6: *spring}}
    6: {<<: *mass, start: [1, 0], neighbours: {5: *spring, 7: *spring}}
    7: {<<: *mass, start: [-1.2, 0], neighbours: {6: *spring, 8: *spring}}
    8: {<<: *mass, start: [1.1, 0], neighbours: {7: *spring, 9: *spring}}
    9: {<<: *mass, start: [-0.8, 0], neighbours: {8: *spring, 10: *spring}}
    10: {<<: *mass, start: [0.5, 0], neighbours: {9: *spring, 11: *spring}}
    11: {<<: *mass, start: [-0.3, 0], neighbours: {10: *spring, 12: *spring}}
    12: {<<: *mass, start: [0.2, 0], neighbours: {11: *spring}}
