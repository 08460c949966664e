version: 1
graph: {edges: [[a, b]]}
problem: {kind: allocation, private: true, total: 6}
