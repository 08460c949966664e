"""Six clinics fit one Poisson regression. Each keeps its rows, and gives only a value and a gradient."""

import numpy as np
from numpy.typing import NDArray

import starling

Array = NDArray[np.float64]


class Poisson:
    """The negative log-likelihood of counts whose rates are exp(features @ x)."""

    def __init__(self, features: Array, counts: Array) -> None:
        self.features, self.counts, self.dimension = features, counts, features.shape[1]

    def value(self, x: Array) -> float:
        margins = self.features @ x
        return float(np.sum(np.exp(margins) - self.counts * margins))

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.features.T @ (np.exp(self.features @ x) - self.counts))


random = np.random.default_rng(1)
truth = np.array([0.5, -0.3, 0.8])
costs = {}
for clinic in range(6):
    features = random.normal(size=(200, 3))
    costs[clinic] = Poisson(features, random.poisson(np.exp(features @ truth)).astype(float))

ring = [(clinic, (clinic + 1) % 6) for clinic in range(6)]
result = starling.simulate(graph=ring, costs=costs)
print(result.status, "after", result.rounds, "rounds")
print("the coefficients are", result.solution[0].round(3), "and the data were drawn with", truth)
