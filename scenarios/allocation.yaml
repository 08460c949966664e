# Six servers share a load of 30 at the least total cost.
#
# At the optimum all have the same marginal cost, the price. A softplus term
# makes a server dearer beyond its shift.
graph: {kind: ring, nodes: 6}
problem:
  kind: allocation
  total: 30
  agents:
    1: {hessian: 1.0, linear: -2}
    2: {hessian: 0.5, linear: 1, softplus: {slope: 2, shift: 4}}
    3: {hessian: 2.0, linear: -6}
    4: {hessian: 0.8, softplus: {slope: 1, shift: 5}}
    5: {hessian: 1.5, linear: -3}
    6: {hessian: 0.6, linear: 0.5, softplus: {slope: 1.5, shift: 3}}
