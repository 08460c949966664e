version: 1
hessian: [[2, 1, 0], [1, 2, 0], [0, 0, 1]]
linear: [-9, 0, -4]
constant: 2
equalities: {matrix: [[1, 1, 0]], bound: [1]}
inequalities: {matrix: [[1, -1, 1]], bound: [3]}
lower: [0, null, 0]
upper: [10, 10, .inf]
ellipsoids: [{matrix: [[1, 0, 0], [0, 0, 0], [0, 0, 0]], offset: [-0.5, 0, 0]}]
experiment: {algorithms: [auto], sweep: {penalty: [0.1..10/3 log]}, tolerance: 1e-5, max_iterations: 2000}
