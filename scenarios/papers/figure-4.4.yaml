# Figure 4.4: four ways to average on a dumbbell of 100 nodes.
#
# E. Ghadimi, "Accelerating Convergence of Large-scale Optimization Algorithms",
# doctoral thesis, KTH, 2015. docs/papers.md compares the result with the thesis.
# All four have Metropolis weights, as the caption of the figure says. The shift
# register takes them as they are, as in (4.27), and so has a step of 1.
graph: {kind: dumbbell, nodes: 100}
problem: {kind: average, random: {low: 0, high: 1}}
algorithm: {weights: metropolis}
experiment:
  cases:
    consensus: {algorithm.name: consensus}
    shift register: {algorithm.name: shift-register, algorithm.step: 1}
    Nesterov: {algorithm.name: nesterov}
    multi-step: {algorithm.name: heavy-ball}
