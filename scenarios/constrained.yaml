# Four robots choose a meeting point, and three of them limit where it may be.
#
# Each wants it near itself: the cost |x - p|^2 / 2 has the linear term -p. They
# would meet at (4, 3), but scout's limit moves the answer to (3.5, 2.5).
graph:
  edges: [[scout, hauler], [hauler, drone], [drone, rover], [rover, scout]]
problem:
  kind: quadratic
  agents:
    scout:
      hessian: &identity [[1, 0], [0, 1]]
      linear: [0, 0]
      inequalities: {matrix: [[1, 1]], bound: [6]}
    hauler:
      hessian: *identity
      linear: [-8, -1]
      lower: [1, 0]
      upper: [null, 4]
    drone:                     # can fly 5 from where it is
      hessian: *identity
      linear: [-6, -6]
      ellipsoids: [{matrix: [[0.04, 0], [0, 0.04]], offset: [-6, -6]}]
    rover:
      hessian: *identity
      linear: [-2, -5]
