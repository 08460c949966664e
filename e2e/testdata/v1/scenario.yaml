version: 1
name: kept
seed: 3
graph: {edges: [[a, b], [b, c], [c, d], [d, b]]}
problem: {kind: average, values: {a: [1, -4], b: [2, 0], c: [3, 4], d: [10, 8]}}
algorithm: {name: auto, weights: auto, tuning: coordinator}
stop: {tolerance: 1e-8, absolute_tolerance: 1e-12, max_rounds: 1000, max_time: 10m}
network: {mode: sync, loss: 0.1, burst: 2, duplicate: 0.1, delay: 1ms, jitter: 1ms, period: 2ms, timeout: 10s}
