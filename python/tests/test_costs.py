import math
import os
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import starling
from costs import Absolute, BoxedQuadratic, Poisson, PoissonWithHessian, box_qp, coupled_optimum
from costs import poisson_regression, ring


def assert_all_at(result, optimum, within=1e-6):
    assert result.status == "converged", result.error
    for x in result.solution.values():
        assert np.abs(x - optimum).max() <= within * np.abs(optimum).max()


@pytest.mark.parametrize("command", [starling.simulate, starling.run])
@pytest.mark.parametrize("kind", [Poisson, PoissonWithHessian])
def test_poisson_regression_from_few_gradients(command, kind):
    costs, optimum = poisson_regression(1, kind=kind)
    result = command(graph=ring(costs), costs=costs)
    assert_all_at(result, optimum, 1e-8)
    assert max(cost.calls for cost in costs.values()) <= 5 * result.rounds
    assert result.objective == pytest.approx(sum(cost.value(optimum) for cost in costs.values()))


@pytest.mark.parametrize("seed", range(3))
def test_gradients_in_mixed_units(seed):
    costs, optimum = poisson_regression(seed, units=(1, 1e5, 1e-4, 30))
    result = starling.simulate(graph=ring(costs), costs=costs, report=False)
    assert_all_at(result, optimum, 1e-8)
    assert result.rounds < 200


def test_gradients_under_loss_and_a_crash():
    costs, optimum = poisson_regression(2)
    events = [{"round": 5, "crash": 3}, {"round": 30, "join": 3}]
    network = {"mode": "async", "loss": 0.2, "events": events}
    assert_all_at(starling.simulate(graph=ring(costs), costs=costs, network=network, report=False), optimum)


@pytest.mark.parametrize("offset, scale", [(0, 1), (1e6, 1), (0, 1e-4), (-3e4, 1e3)])
def test_median_from_proximal_steps(offset, scale):
    points = offset + scale * np.random.default_rng(4).normal(1, 3, size=9)
    result = starling.simulate(graph=ring(range(9)), costs=dict(enumerate(map(Absolute, points))), report=False)
    assert_all_at(result, np.median(points))


def test_any_point_between_the_middle_two_is_a_median():
    result = starling.simulate(graph=ring(range(4)), costs=dict(enumerate(map(Absolute, [1, 3, 7, 20]))), report=False)
    assert result.status == "converged"
    assert all(3 - 1e-6 <= x[0] <= 7 + 1e-6 for x in result.solution.values())


def test_local_solvers_beside_gradients():
    class Smooth:
        dimension = 2
        value = staticmethod(lambda x: (x - 3) @ (x - 3) / 2)
        gradient = staticmethod(lambda x: x - 3)

    random = np.random.default_rng(3)
    costs = {i: BoxedQuadratic.draw(random, 2) for i in range(3)}
    optimum = box_qp(sum(c.h for c in costs.values()) + np.eye(2), sum(c.q for c in costs.values()) - 3, -1, 1)
    assert_all_at(starling.simulate(graph=ring(range(4)), costs={**costs, 3: Smooth()}, report=False), optimum)


def test_a_domain_without_zero():
    class Exponential:
        """The negative log-likelihood of a rate."""

        dimension = 1

        def __init__(self, wait):
            self.wait = wait

        def value(self, x):
            return self.wait * x[0] - math.log(x[0]) if x[0] > 0 else math.inf

        def gradient(self, x):
            return self.wait - 1 / x[0]

    waits = [0.5, 12, 3, 4.5]
    result = starling.simulate(graph=ring(range(4)), costs=dict(enumerate(map(Exponential, waits))), report=False)
    assert_all_at(result, 1 / np.mean(waits))


@pytest.mark.parametrize("command, seed", [(starling.run, 5)] + [(starling.simulate, seed) for seed in range(8)])
def test_coupled_local_solvers(command, seed):
    random = np.random.default_rng(seed)
    costs = {name: BoxedQuadratic.draw(random, d) for name, d in zip("abcd", (3, 2, 1, 3))}
    rows = {name: random.normal(size=cost.dimension) for name, cost in costs.items()}
    result = command(costs=costs, problem={"kind": "coupled", "constraints": [{"terms": rows, "equals": 1.5}]})
    assert result.status == "converged"
    for name, x in coupled_optimum(costs, rows, 1.5).items():
        assert result.solution[name] == pytest.approx(x, abs=1e-7)


def test_a_cost_over_a_neighbours_variables():
    random = np.random.default_rng(6)
    a, b = BoxedQuadratic.draw(random, 3), BoxedQuadratic.draw(random, 2)
    result = starling.simulate(costs={"a": a, "b": b}, problem={"kind": "coupled", "agents": {"a": {"uses": ["b"]}}})
    optimum = box_qp(a.h + np.pad(b.h, (1, 0)), a.q + np.pad(b.q, (1, 0)), -1, 1)
    assert result.status == "converged"
    assert np.append(result.solution["a"], result.solution["b"]) == pytest.approx(optimum, abs=1e-7)


def test_shares_in_proportion_to_logarithmic_utilities():
    class Logarithm:
        dimension = 1

        def __init__(self, weight):
            self.weight = weight

        def value(self, x):
            return -self.weight * math.log(x[0]) if x[0] > 0 else math.inf

        def gradient(self, x):
            return -self.weight / x

    result = starling.simulate(graph=ring([1, 2, 7]), costs=Logarithm, problem={"kind": "allocation", "total": 500})
    assert result.status == "converged" and result.price == pytest.approx(-10 / 500)
    assert [result.solution[node][0] for node in (1, 2, 7)] == pytest.approx([50, 100, 350])


@pytest.mark.parametrize("command", [starling.simulate, starling.run, starling.compare])
def test_an_exception_reaches_the_caller(command):
    class Tired(Poisson):
        def gradient(self, x):
            if self.calls > 40:
                raise ZeroDivisionError("enough")
            return super().gradient(x)

    costs, _ = poisson_regression(1, kind=Tired)
    with pytest.raises(ZeroDivisionError, match="enough"):
        command(graph=ring(costs), costs=costs)
    assert not children()


def children():
    listed = subprocess.run(["ps", "-A", "-o", "ppid=,comm="], capture_output=True, text=True).stdout.splitlines()
    return [line for line in listed if line.split()[0] == str(os.getpid()) and not line.endswith("ps")]


def test_a_wrong_gradient_is_no_answer():
    class Mean(Poisson):
        def gradient(self, x):
            return super().gradient(x) / 2

    costs, _ = poisson_regression(1)
    costs[4] = Mean(costs[4].features, costs[4].counts)
    result = starling.simulate(graph=ring(costs), costs=costs, report=False)
    assert result.status == "failed" and "4" in result.error and "contradict" in result.error


@pytest.mark.parametrize("change, message", [
    (lambda costs: costs.pop(2), "none for agent 2"),
    (lambda costs: costs.update({9: costs[0]}), "no node 9"),
    (lambda costs: costs.update({1: object()}), "agent 1 needs dimension"),
    (lambda costs: setattr(costs[3], "gradient", lambda x: x[:2]), r"agent 3: its gradient has the shape \(2,\)"),
    (lambda costs: setattr(costs[3], "value", lambda x: None), "agent 3: its value is None"),
    (lambda costs: costs.update({5: Absolute(1)}), "has 1 variables"),
])
def test_a_bad_cost_is_named(change, message):
    costs, _ = poisson_regression(1)
    graph = ring(costs)
    change(costs)
    with pytest.raises(starling.InputError, match=message):
        starling.simulate(graph=graph, costs=costs)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_ends_the_call_and_the_coordinator():
    script = textwrap.dedent("""
        import signal, starling, test_costs
        signal.signal(signal.SIGINT, signal.default_int_handler)
        class Announced(test_costs.Absolute):
            def prox(self, centre, metric):
                print(flush=True)
                return super().prox(centre, metric)
        try:
            starling.simulate(graph=[(0, 1)], costs=lambda node: Announced(node),
                              stop={"tolerance": 0, "max_rounds": 10**9})
        except KeyboardInterrupt:
            print("interrupted", test_costs.children())
    """)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, env=environment) as python:
        for _ in range(100):
            python.stdout.readline()
        python.send_signal(signal.SIGINT)
        assert python.stdout.read().strip() == "interrupted []"


def test_serving_costs_to_the_command_line(tmp_path):
    (tmp_path / "serve.py").write_text(textwrap.dedent("""
        import costs, starling
        def cost(id):
            print("this is not for the coordinator")
            return costs.Absolute(float(id) ** 2)
        starling.serve(cost)
    """))
    (tmp_path / "median.yaml").write_text("graph: {kind: ring, nodes: 5}\nproblem: {kind: custom}")
    done = subprocess.run(
        ["coordinator", "run", "median.yaml", "--processes=2", "--cost-program", f'"{sys.executable}" serve.py'],
        cwd=tmp_path, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}, capture_output=True, text=True)
    assert done.returncode == 0 and "answer     9\n" in done.stdout, done.stdout + done.stderr
