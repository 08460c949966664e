version: 1
graph: {edges: [[a, b]]}
problem: {kind: logistic, private: true, target: y, l2: 1}
