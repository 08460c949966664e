version: 1
graph: {edges: [[a, b]]}
problem: {kind: coupled, private: true, constraints: [{terms: {a: 1, b: 2}, equals: 5}]}
