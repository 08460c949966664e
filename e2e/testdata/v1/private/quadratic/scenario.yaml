version: 1
graph: {edges: [[a, b]]}
problem: {kind: quadratic, private: true}
