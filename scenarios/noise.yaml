# Noisy links: how near each method comes when every number sent is off by about 0.01.
#
# Run it with `coordinator compare noise`. Consensus keeps every error in its mean,
# and wanders off. ADMM and dgd are pulled back by the agents' own values.
graph: {kind: grid, rows: 4, columns: 4}
problem: {kind: average, random: {low: 10, high: 30}}
network: {noise: 0.01}
stop: {tolerance: 0, max_rounds: 2000}
experiment:
  cases:
    ADMM: {algorithm.name: admm-edge}
    consensus: {algorithm.name: consensus, algorithm.weights: metropolis}
    dgd, step 0.01: {algorithm.name: dgd, algorithm.step: 0.01}
    dgd, falling step: {algorithm.name: dgd}
