# Figure 6.1: three agents, by ADMM with optimal, local and unit weights.
#
# E. Ghadimi, "Accelerating Convergence of Large-scale Optimization Algorithms",
# doctoral thesis, KTH, 2015. docs/papers.md compares the result with the thesis.
# The data are those of section 6.5.1. The penalty is tuned for each fixed relaxation.
graph: {kind: path, nodes: 3}
problem:
  kind: quadratic
  agents:
    1:
      hessian:
        - [ 0.4236, -0.0235, -0.0411,  0.0023]
        - [-0.0235,  0.0113,  0.0023, -0.0001]
        - [-0.0411,  0.0023,  0.4713, -0.0262]
        - [ 0.0023, -0.0001, -0.0262,  0.0115]
    2:
      hessian:
        - [ 0.8417, -0.1325, -0.0827,  0.0132]
        - [-0.1325,  0.0311,  0.0132, -0.0021]
        - [-0.0827,  0.0132,  0.9376, -0.1477]
        - [ 0.0132, -0.0021, -0.1477,  0.0335]
    3:
      hessian:
        - [ 0.0122,  0.0308, -0.0002, -0.0031]
        - [ 0.0308,  0.4343, -0.0031, -0.0422]
        - [-0.0002, -0.0031,  0.0125,  0.0344]
        - [-0.0031, -0.0422,  0.0344,  0.4833]
      linear: [-0.1258, 0.0087, 0.0092, -0.1398]
algorithm: {name: admm-edge}
experiment:
  cases:
    optimal weights: {algorithm.weights: optimal}
    local weights: {algorithm.weights: local}
    unit, relaxation 1: {algorithm.weights: unit, algorithm.relaxation: 1}
    unit, relaxation 1.5: {algorithm.weights: unit, algorithm.relaxation: 1.5}
    unit, relaxation 1.8: {algorithm.weights: unit, algorithm.relaxation: 1.8}
