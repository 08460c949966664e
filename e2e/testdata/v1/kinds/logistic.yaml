version: 1
graph: {kind: path, nodes: 3}
problem: {kind: logistic, file: rows.csv, target: failed, features: [a, b], node: site, l2: 1}
