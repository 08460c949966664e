import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import starling
from costs import Absolute, poisson_regression, ring


@pytest.fixture
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def coordinate(pool, address, **sections):
    return pool.submit(starling.run, name="lab", wait=True, options={"listen": address}, report=False, **sections)


def test_agents_keep_their_costs(address):
    costs, optimum = poisson_regression(1, agents=3)
    with ThreadPoolExecutor() as pool:
        run = coordinate(pool, address, graph=ring(costs), problem={"kind": "custom"}, stop={"max_time": "2m"})
        hosts = [pool.submit(starling.agent, {i: costs[i] for i in ids}, run="lab", nats=f"nats://{address}")
                 for ids in ([0], [1, 2])]
        assert run.result().status == "converged"
        assert hosts[1].result()[2] == pytest.approx(optimum, abs=1e-7)


def test_an_agents_exception_fails_the_run_and_reaches_its_caller(address):
    class Broken(Absolute):
        def prox(self, centre, metric):
            if centre[0] > 2:
                raise KeyError("the solver's licence has run out")
            return super().prox(centre, metric)

    with ThreadPoolExecutor() as pool:
        run = coordinate(pool, address, graph=[("a", "b")], problem={"kind": "custom"}, stop={"max_time": "2m"})
        with pytest.raises(KeyError):
            starling.agent({"a": Absolute(5), "b": Broken(5)}, run="lab", nats=f"nats://{address}")
        assert run.result().status == "failed" and "licence" in run.result().error and "b" in run.result().error


def test_a_sensor_says_why_it_cannot_start():
    with pytest.raises(starling.InputError, match="unknown flag"):
        with starling.Sensor("a", run="lab", nats="nats://127.0.0.1:1", colour="red") as sensor:
            sensor.wait()
