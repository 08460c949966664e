version: 1
graph: {edges: [[a, b]]}
problem: {kind: least-squares, private: true, target: y, intercept: true}
