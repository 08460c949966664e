version: 1
graph: {kind: path, nodes: 3}
problem: {kind: average, stream: samples.csv, rounds_per_sample: 100}
