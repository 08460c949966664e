# The point of a line segment nearest to (0, 3): the answer is (0, 1).
# Equation (64) of Raghunathan and Di Cairano (2015).
version: 1
hessian: [[1, 0], [0, 1]]
linear: [0, -3]
equalities: {matrix: [[1, 1]], bound: [1]}
lower: [0, 0]
