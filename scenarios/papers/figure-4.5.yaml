# Figure 4.5: congestion control on 10 links and 20 flows, with and without momentum.
#
# E. Ghadimi, "Accelerating Convergence of Large-scale Optimization Algorithms",
# doctoral thesis, KTH, 2015. docs/papers.md compares the result with the thesis.
# The routes and capacities are ours. Each link has a flow of its own and is full at
# the optimum, as Assumption 4.2 asks. Lemma 4.4 then bounds the eigenvalues by 1 and
# 24, which gives the fixed parameters below.
problem:
  kind: utility
  links: {l1: 287000, l2: 199000, l3: 175000, l4: 288000, l5: 311000, l6: 337000, l7: 127000, l8: 345000, l9: 271000, l10: 222000}
  flows:
    f1: &flow {utility: quadratic, upper: 100000, route: [l1]}
    f2: {<<: *flow, route: [l2]}
    f3: {<<: *flow, route: [l3]}
    f4: {<<: *flow, route: [l4]}
    f5: {<<: *flow, route: [l5]}
    f6: {<<: *flow, route: [l6]}
    f7: {<<: *flow, route: [l7]}
    f8: {<<: *flow, route: [l8]}
    f9: {<<: *flow, route: [l9]}
    f10: {<<: *flow, route: [l10]}
    f11: {<<: *flow, route: [l5, l6, l9, l10]}
    f12: {<<: *flow, route: [l4, l5, l8]}
    f13: {<<: *flow, route: [l3, l4, l5, l6]}
    f14: {<<: *flow, route: [l1, l6, l7, l10]}
    f15: {<<: *flow, route: [l4, l9, l10]}
    f16: {<<: *flow, route: [l1, l6, l8]}
    f17: {<<: *flow, route: [l2, l5]}
    f18: {<<: *flow, route: [l1, l4, l8]}
    f19: {<<: *flow, route: [l1, l2, l3, l6]}
    f20: {<<: *flow, route: [l8, l9]}
algorithm: {name: dual-ascent, weights: unit}
experiment:
  cases:
    Low-Lapsley: {algorithm.step: 0.08000, algorithm.momentum: 0}
    multi-step: {algorithm.step: 0.11495, algorithm.momentum: 0.43687}
    Starling's default: {algorithm.weights: auto}
