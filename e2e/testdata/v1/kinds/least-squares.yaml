version: 1
graph: {kind: path, nodes: 3}
problem: {kind: least-squares, file: rows.csv, target: y, features: [b, a], intercept: true, l2: 0.5}
