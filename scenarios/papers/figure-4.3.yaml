# Figure 4.3: resource allocation by gradient and heavy-ball, with three kinds of weights.
#
# E. Ghadimi, "Accelerating Convergence of Large-scale Optimization Algorithms",
# doctoral thesis, KTH, 2015. docs/papers.md compares the result with the thesis.
# Each cost is a(x - c)^2/2 + log(1 + exp(b(x - d))), less its constant. We drew a, b, c
# and d from the ranges of section 4.6.1.
graph: {kind: geometric, nodes: 20, radius: 0.4}
problem:
  kind: allocation
  total: 0
  agents:
    1: {hessian: 1.3, linear: 12.48, softplus: {slope: -1.82, shift: 6.8}}
    2: {hessian: 1.17, linear: -5.85, softplus: {slope: -1.1, shift: -4.7}}
    3: {hessian: 0.84, linear: -7.644, softplus: {slope: -0.2, shift: 7.8}}
    4: {hessian: 0.56, linear: 0.896, softplus: {slope: -0.89, shift: -9.9}}
    5: {hessian: 0.62, linear: -4.216, softplus: {slope: 1.81, shift: 0.7}}
    6: {hessian: 0.97, linear: -1.843, softplus: {slope: 1.78, shift: 8.9}}
    7: {hessian: 2.0, linear: 15.2, softplus: {slope: -1.86, shift: 5.2}}
    8: {hessian: 0.25, linear: 1.0, softplus: {slope: -0.63, shift: 1.0}}
    9: {hessian: 0.1, linear: -0.11, softplus: {slope: -0.2, shift: -7.6}}
    10: {hessian: 0.68, linear: 2.652, softplus: {slope: 0.02, shift: -1.6}}
    11: {hessian: 0.83, linear: -1.494, softplus: {slope: -1.63, shift: -8.5}}
    12: {hessian: 1.16, linear: -0.928, softplus: {slope: -1.67, shift: 7.0}}
    13: {hessian: 0.58, linear: 2.088, softplus: {slope: -1.67, shift: -1.5}}
    14: {hessian: 1.22, linear: 12.078, softplus: {slope: -1.39, shift: 6.9}}
    15: {hessian: 0.91, linear: -5.46, softplus: {slope: 0.29, shift: 5.3}}
    16: {hessian: 1.72, linear: 10.492, softplus: {slope: -0.71, shift: -9.7}}
    17: {hessian: 0.79, linear: -1.027, softplus: {slope: 0.43, shift: 7.6}}
    18: {hessian: 1.66, linear: 12.45, softplus: {slope: -0.01, shift: 0.0}}
    19: {hessian: 1.84, linear: -6.44, softplus: {slope: 1.52, shift: 3.2}}
    20: {hessian: 1.66, linear: -4.15, softplus: {slope: 0.75, shift: -2.0}}
experiment:
  algorithms: [gradient, heavy-ball]
  weights: [metropolis, best-constant, optimal]
