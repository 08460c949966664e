version: 1
graph: {edges: [[a, b]]}
problem: {kind: average, private: true}
