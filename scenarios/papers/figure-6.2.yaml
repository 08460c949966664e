# Figure 6.2: convergence factors on random graphs of 10 to 50 nodes.
#
# E. Ghadimi, "Accelerating Convergence of Large-scale Optimization Algorithms",
# doctoral thesis, KTH, 2015. docs/papers.md compares the result with the thesis.
# The shift register stands in for the two-tap method of Oreshkin et al. The thesis has
# 60 graphs at each point: add --repeats 60.
graph: {kind: geometric, nodes: 10}
problem: {kind: average, random: {low: 0, high: 1}}
experiment:
  cases:
    edge ADMM: {algorithm: {name: admm-edge, weights: unit, relaxation: 1}}
    edge ADMM, relaxed: {algorithm: {name: admm-edge, weights: unit}}
    edge ADMM, scaled: {algorithm: {name: admm-edge, weights: optimal}}
    node ADMM: {algorithm: {name: admm-node, weights: unit, relaxation: 1}}
    node ADMM, relaxed: {algorithm: {name: admm-node, weights: unit}}
    node ADMM, scaled: {algorithm: {name: admm-node, weights: optimal}}
    heavy-ball: {algorithm: {name: heavy-ball, weights: optimal}}
    shift register: {algorithm: {name: shift-register, weights: fdla}}
  sweep:
    graph.nodes: [10..50/5]
    graph.kind: [geometric, erdos-renyi]
  repeats: 10
