import numpy as np
import pytest

import starling
from costs import poisson_regression, ring


class Diffusion:
    def __init__(self, local):
        self.x, self.weights = local.start, local.parameters.get("step", 1) * local.weights

    def send(self):
        return self.x

    def update(self, received, heard):
        self.x = self.x + self.weights[heard] @ (received[heard] - self.x)

    def estimate(self):
        return self.x


class EdgeADMM:
    """It has a message for each neighbour, and needs the cost's proximal step."""

    def __init__(self, local):
        self.cost, self.state = local.cost, np.zeros((len(local.weights), len(local.start)))
        self.step()

    def step(self):
        self.x = self.cost.prox(self.state.mean(axis=0), 20 * len(self.state))

    def send(self):
        return 2 * self.x - self.state

    def update(self, received, heard):
        self.state[heard] = (self.state[heard] + received[heard]) / 2
        self.step()

    def estimate(self):
        return self.x


class Tracking:
    def __init__(self, local):
        self.cost, self.weights, self.x = local.cost, local.weights, local.start
        self.tracker = self.gradient = self.cost.gradient(self.x)

    def send(self):
        return np.append(self.x, self.tracker)

    def update(self, received, heard):
        x, tracker = np.split(self.send() + self.weights @ (received - self.send()), 2)
        self.x = x - 0.003 * self.tracker
        self.gradient, previous = self.cost.gradient(self.x), self.gradient
        self.tracker = tracker + self.gradient - previous

    def estimate(self):
        return self.x


def test_a_method_has_the_iterates_of_its_built_in_twin():
    comparison = starling.compare(
        "ring", methods=[Diffusion], algorithms=["gradient"], algorithm={"weights": "unit", "step": 0.4},
        network={"loss": 0.1}, stop={"tolerance": 0, "max_rounds": 40})
    built_in, own = comparison.runs
    assert (own.label, own.algorithm, built_in.label) == ("Diffusion", "Diffusion", "gradient")
    assert own.resends > 0 and own.history.true
    assert own.history.error[:40] == pytest.approx(built_in.history.error[:40], rel=1e-9)
    assert "Diffusion" in comparison.html


def test_by_default_a_method_is_ranked_among_all():
    summary = starling.compare("ring", methods={"consensus": Diffusion}, report=False).summary
    rows = {row.label: row for row in summary}
    assert len(rows) > 10 and rows["consensus (own)"].status == "converged"
    assert rows["consensus (own)"].rank > rows["heavy-ball"].rank


def test_the_stopping_rule_is_not_fooled():
    class Shrinking(Diffusion):
        def update(self, received, heard):
            super().update(received, heard)
            self.x = self.x / 2

    result = starling.simulate("ring", method=Shrinking, stop={"max_rounds": 300}, report=False)
    assert result.status != "converged" and result.error_bound >= 8.49


def test_methods_use_the_callers_costs():
    costs, optimum = poisson_regression(1, agents=3, units=(1, 1))
    comparison = starling.compare(graph=ring(costs), costs=costs, methods=[EdgeADMM, Tracking], algorithms=[])
    assert [run.label for run in comparison.runs] == ["EdgeADMM", "Tracking"]
    for run in comparison.runs:
        assert run.status == "converged" and run.final_error < 1e-8
        assert run.solution[0] == pytest.approx(optimum, abs=1e-7)


def test_methods_use_built_in_costs():
    agents = {node: {"hessian": 30 + 10 * node, "linear": -node} for node in range(3)}
    for method in EdgeADMM, Tracking:
        result = starling.simulate(graph=ring(agents), problem={"kind": "quadratic", "agents": agents}, method=method)
        assert result.status == "converged" and result.solution[2] == pytest.approx([3 / 120])


def test_a_bad_method_is_named():
    class Ragged(Diffusion):
        def send(self):
            return np.zeros((5, 1))

    with pytest.raises(starling.InputError, match=r"Ragged: send\(\) gave the shape \(5, 1\)"):
        starling.compare("ring", methods=Ragged, algorithms=[])
