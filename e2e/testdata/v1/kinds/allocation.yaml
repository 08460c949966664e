version: 1
graph: {kind: path, nodes: 3}
problem:
  kind: allocation
  total: 9
  agents:
    1: {hessian: 1, linear: -2}
    2: {hessian: 0.5, softplus: {slope: 2, shift: 4}}
    3: {hessian: 2}
