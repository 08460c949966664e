version: 1
graph: {kind: path, nodes: 3}
problem:
  kind: quadratic
  agents:
    1: {hessian: [[2, 1], [1, 2]], linear: [-1, 0], constant: 3}
    2: {hessian: [[1, 0], [0, 3]], linear: [-4, -6]}
    3: {hessian: [[1, 0], [0, 1]], linear: [0, -1]}
