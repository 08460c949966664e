# Written by Starling devel. Run it again with: coordinator compare scenario.yaml
version: 1
name: "kept"
seed: 1
graph:
  kind: ring
  nodes: 4
problem:
  kind: average
  random:
    low: 0
    high: 1
    dimension: 1
  private: false
algorithm:
  name: auto
  weights: auto
  tuning: coordinator
stop:
  tolerance: 1e-08
  absolute_tolerance: 1e-12
  max_rounds: 100000
  max_time: 0s
network:
  mode: sync
  loss: 0
  burst: 0
  duplicate: 0
  delay: 0s
  jitter: 0s
  period: 0s
  timeout: 10s
experiment:
  cases:
    plain:
      algorithm:
        name: gradient
        weights: metropolis
    admm:
      algorithm.name: admm-edge
  sweep:
    network.loss: [0, 0.2]
  seeds: [3]
