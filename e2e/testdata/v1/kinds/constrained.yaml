version: 1
graph: {kind: star, nodes: 4}
problem:
  kind: quadratic
  agents:
    1: {hessian: &unit [[1, 0, 0], [0, 1, 0], [0, 0, 1]], linear: [-9, -3, 1], equalities: {matrix: [[0, 1, -1]], bound: [1]}}
    2: {hessian: *unit, inequalities: {matrix: [[1, 1, 0]], bound: [3]}, lower: [0, null, -1], upper: [null, 4, .inf]}
    3: {hessian: *unit, ellipsoids: [{matrix: [[0.25, 0, 0], [0, 0.25, 0], [0, 0, 0.25]], offset: [0, 0, 0]}]}
    4: {}
