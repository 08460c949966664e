"""Costs for the tests, and their optima by other means."""

import itertools

import numpy as np


def ring(nodes):
    nodes = list(nodes)
    return list(zip(nodes, nodes[1:] + nodes[:1]))


class Poisson:
    def __init__(self, features, counts):
        self.features, self.counts, self.dimension, self.calls = features, counts, features.shape[1], 0

    def value(self, x):
        with np.errstate(over="ignore"):
            return np.sum(np.exp(self.features @ x) - self.counts * (self.features @ x))

    def gradient(self, x):
        self.calls += 1
        return self.features.T @ (np.exp(self.features @ x) - self.counts)


class PoissonWithHessian(Poisson):
    def hessian(self, x):
        return (self.features.T * np.exp(self.features @ x)) @ self.features


def poisson_regression(seed, agents=6, units=(1, 1, 1, 1), rows=30, kind=Poisson):
    """Return costs, and their optimum by Newton's method on all the rows."""
    random, units = np.random.default_rng(seed), np.array(units)
    features = random.normal(size=(agents * rows, len(units)))
    features[:, 0] = 1
    x = random.uniform(-0.7, 0.7, len(units))
    counts = random.poisson(np.exp(features @ x))
    whole = PoissonWithHessian(features, counts)
    for _ in range(30):
        x = x - np.linalg.solve(whole.hessian(x), whole.gradient(x))
    return {i: kind(features[i::agents] * units, counts[i::agents]) for i in range(agents)}, x / units


class Absolute:
    dimension = 1

    def __init__(self, at):
        self.at = at

    def value(self, x):
        return abs(x[0] - self.at)

    def prox(self, centre, metric):
        return np.clip(self.at, centre - 1 / metric[0, 0], centre + 1 / metric[0, 0])


def box_qp(hessian, linear, low, high):
    """Minimise ½xᵀHx + qᵀx within bounds, by trying every active set."""
    for sides in itertools.product((0, -1, 1), repeat=len(linear)):
        sides = np.array(sides)
        x, free = np.where(sides < 0, low, high).astype(float), sides == 0
        x[free] = np.linalg.solve(hessian[free][:, free], -linear[free] - hessian[free][:, ~free] @ x[~free])
        if (x >= low - 1e-12).all() and (x <= high + 1e-12).all() and (sides * (hessian @ x + linear) <= 0).all():
            return x
    raise AssertionError("no active set fits")


class BoxedQuadratic:
    """A local solver."""

    def __init__(self, hessian, linear, low, high):
        self.h, self.q, self.low, self.high, self.dimension = hessian, linear, low, high, len(linear)

    @classmethod
    def draw(cls, random, d):
        root = random.normal(size=(d, d))
        return cls(root @ root.T + 0.3 * np.eye(d), 2 * random.normal(size=d), -1, 1)

    def value(self, x):
        return x @ self.h @ x / 2 + self.q @ x

    def prox(self, centre, metric):
        assert np.linalg.eigvalsh(metric)[0] > 0
        return box_qp(self.h + metric, self.q - metric @ centre, self.low, self.high)


def coupled_optimum(costs, rows, side):
    """Maximise the dual of Σ rowsᵢ·xᵢ = side, which has one price, by bisection."""
    def answers(price):
        return {i: box_qp(c.h, c.q - price * rows[i], c.low, c.high) for i, c in costs.items()}

    low, high = -1e3, 1e3
    for _ in range(70):
        price = (low + high) / 2
        low, high = (price, high) if sum(rows[i] @ x for i, x in answers(price).items()) < side else (low, price)
    return answers(price)
