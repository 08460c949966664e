# Distributed gradient descent with fixed and falling steps, beside two exact methods.
#
# Run it with `coordinator compare dgd`. A fixed step is quick, but settles at a
# distance in proportion to the step. With a falling one the error goes like 1/k.
graph: {kind: ring, nodes: 10}
problem: {kind: average, random: {low: 10, high: 30}}
stop: {tolerance: 0, max_rounds: 1000}
experiment:
  cases:
    step 0.1: {algorithm.name: dgd, algorithm.step: 0.1}
    step 0.01: {algorithm.name: dgd, algorithm.step: 0.01}
    falling step: {algorithm.name: dgd}
    EXTRA: {algorithm.name: extra}
    gradient tracking: {algorithm.name: gradient-tracking}
