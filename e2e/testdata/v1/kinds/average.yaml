version: 1
graph: {kind: path, nodes: 4}
problem: {kind: average, file: values.csv, columns: [heat]}
