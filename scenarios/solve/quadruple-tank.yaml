# Two pumps fill four tanks, and the upper two drain into the lower two.
# Johansson, "The quadruple-tank process" (2000), linearised at the
# minimum-phase point. States are levels in cm, inputs pump voltages, time is in
# seconds. Sample time and horizon are those of Ghadimi's thesis (2015); the
# weights, bounds and start are ours.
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
steps: 60
