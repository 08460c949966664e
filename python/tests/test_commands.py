import datetime
import math
import pickle

import numpy as np
import pytest

import starling

AVERAGE = {"kind": "average", "values": {"a": 1, "b": 2, "c": 6}}
PATH = [("a", "b"), ("b", "c")]


@pytest.mark.parametrize("command", [starling.simulate, starling.run])
def test_arrays_come_back_under_the_callers_nodes(command):
    graph = pytest.importorskip("networkx").grid_2d_graph(2, 3)
    result = command(graph=graph, problem={"kind": "average", "values": {node: np.array(node) for node in graph}})
    assert result.status == result["status"] == "converged" and set(result.solution) == set(graph)
    assert result.solution[1, 2] == pytest.approx([0.5, 1])


def test_nodes_keep_their_type_in_every_field():
    nodes = [(0, 1), 7, 'a "b": c\u2028😀', np.int64(3)]
    result = starling.simulate(
        graph=list(zip(nodes, nodes[1:])), problem={"kind": "average", "values": np.arange(4.0)},
        network={"events": [{"round": 2, "crash": (0, 1)}], "delay": datetime.timedelta(milliseconds=2)})
    assert (result.status, result.lost) == ("partial", [(0, 1)])
    assert [result.solution[node][0] for node in nodes[1:]] == pytest.approx([2, 2, 2])


def test_keywords_are_laid_over_a_file(tmp_path, monkeypatch):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/values.csv").write_text("a,1\nb,2\nc,6\n")
    (tmp_path / "lab/-lab.yaml").write_text(
        "graph: {edges: [[a, b], [b, c]]}\nproblem: {kind: average, file: values.csv}\nstop: {max_rounds: 7}")
    result = starling.simulate(tmp_path / "lab/-lab.yaml", stop={"tolerance": 0}, algorithm="gradient")
    assert (result.status, result.rounds, result.algorithm) == ("completed", 7, "gradient")
    monkeypatch.chdir(tmp_path)
    result = starling.simulate({"graph": {"edges": PATH}}, problem={"kind": "average", "file": "lab/values.csv"})
    assert result.solution["a"] == pytest.approx([3])


def test_adjacency_matrices_and_their_weights():
    matrix = np.array([[0, 0.25, 0], [0.25, 0, 0.5], [0, 0.5, 0]])
    plan = starling.plan(graph=matrix, problem={"kind": "average", "values": [1, 2, 6]},
                         algorithm={"name": "consensus", "weights": "given"})
    assert [(edge["from"], edge.to, edge.weight) for edge in plan.edge_weights] == [(0, 1, 0.25), (1, 2, 0.5)]


def test_a_saved_plan_is_used(tmp_path):
    starling.plan("ring", out=tmp_path)
    assert starling.simulate("ring", plan=tmp_path).reason == "from the saved plan"


def test_history_and_report(tmp_path):
    result = starling.simulate(graph=[(1, 2)], problem={"kind": "average", "values": [1, 3]}, out=tmp_path,
                               algorithm={"name": "gradient", "weights": "unit", "step": 0.25},
                               stop={"tolerance": 0, "max_rounds": 9})
    history = pickle.loads(pickle.dumps(result)).history
    assert history.true and history.error == pytest.approx(0.5 ** (history.rounds + 1)) and len(history) == 10
    assert history.bytes[0] == 0 and (np.diff(history.bytes) > 0).all()
    assert "<svg" in result._repr_html_() and result.html == (tmp_path / "report.html").read_text(encoding="utf-8")
    over_nats = starling.run("ring").history
    assert not over_nats.true and over_nats.error[-1] <= 1e-8 < over_nats.error[0]


@pytest.mark.parametrize("keywords, message", [
    ({"netwrok": {"loss": 0.1}}, "network"),
    ({"network": {"loss": 2}}, "^network.loss: must be"),
    ({"problem": {**AVERAGE, "values": {"a": 1, "b": 2}}}, '^problem.values: .*"?c'),
    ({"problem": {**AVERAGE, "values": {"a": 1, "b": math.nan, "c": 6}}}, "^problem.values.b"),
    ({"problem": {**AVERAGE, "values": [1, 2]}}, "2 values for 3 nodes"),
    ({"graph": np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), "problem": {**AVERAGE, "values": [1, 2, 3]}}, "connected"),
    ({"graph": [(1, "1")]}, "would both have the id"),
    ({"graph": 5}, "^graph: give"),
    ({"seed": object()}, "^seed cannot hold"),
    ({"scenario": "nowhere.yaml"}, "nowhere.yaml"),
])
def test_bad_input_raises(keywords, message):
    with pytest.raises(starling.InputError, match=message):
        starling.simulate(**{"graph": PATH, "problem": AVERAGE, **keywords})


def test_a_run_that_falls_short_is_a_result():
    result = starling.simulate("ring", stop={"max_rounds": 3})
    assert result.status == "max_rounds" and "max_rounds" in result.error


def test_compare_sweeps():
    comparison = starling.compare("ring", algorithms=["admm-edge"], weights=["unit"],
                                  sweep={"algorithm.penalty": np.array([0.3, 2.6, 20])})
    assert min(comparison.runs, key=lambda run: run.rounds).parameters.penalty == 2.6


def test_solve():
    result = starling.solve(hessian=np.eye(2), linear=np.array([-3, -3]), upper=[1, np.inf],
                            inequalities={"matrix": [[1, 1]], "bound": [3]})
    assert result.status == "solved" and result.x == pytest.approx([1, 2]) and result.objective == pytest.approx(-6.5)
    assert starling.solve("solve/small-qp", tolerance=1e-10).status == "solved"
    with pytest.raises(starling.InputError, match="^hessian"):
        starling.solve(hessian=-np.eye(2))
