"""The coordinator's commands."""

from __future__ import annotations

import json
import os
import re
import tempfile
from pathlib import Path
from typing import Any, Iterable, Mapping, Optional, Union

from ._errors import InputError, StarlingError
from ._process import Process, flags
from ._protocol import Costs, Method, Methods, Server, named
from ._results import Result, result
from ._scenario import Names, encode, overrides

File = Union[str, "os.PathLike[str]"]
Scenario = Union[File, Mapping[str, Any], None]


def simulate(scenario: Scenario = None, *, costs: Optional[Costs] = None, method: Optional[Method] = None,
             plan: Optional[File] = None, out: Optional[File] = None, force: bool = False, report: bool = True,
             **sections: Any) -> Result:
    """Run the agents in one process, on virtual time.

    Parameters
    ----------
    scenario : str, path or dict, optional
        A scenario's file, the name of a built-in example, or the sections as a dict.
    costs : dict or function, optional
        Each node's `Cost`. The problem is then of kind `custom`, unless it names `allocation` or `coupled`.
    method : class, optional
        A method of your own; see `Node`.
    plan : str or path, optional
        A plan that `plan` saved.
    out : str or path, optional
        A folder for the result, its tables, figures and report. `force` replaces an earlier result there.
    report : bool
        With False, no report and no history are made, which saves their time.
    **sections
        The scenario's sections: `graph`, `problem`, `algorithm`, `stop`, `network`, `seed` and `name`. Their keys are
        laid over the file's. `graph` may be a NetworkX graph, a list of pairs, an adjacency matrix or a file's name.

    Returns
    -------
    Result
        Check its `status`: a run that did not converge is a result too.

    Raises
    ------
    InputError
        If the coordinator refuses the input. An exception in a cost or a method is raised as it is.
    """
    return _scenario_command("simulate", scenario, sections, {"plan": plan}, costs, named(method), out, force, report)


def run(scenario: Scenario = None, *, costs: Optional[Costs] = None, processes: Optional[int] = None,
        nats: Optional[str] = None, wait: bool = False, plan: Optional[File] = None, out: Optional[File] = None,
        force: bool = False, report: bool = True, options: Optional[Mapping[str, Any]] = None,
        **sections: Any) -> Result:
    """Run the agents over NATS. The parameters that are not listed are those of `simulate`.

    Parameters
    ----------
    processes : int, optional
        How many hosts to spread the agents over. With `costs`, which stay in this process, they are threads of one.
    nats : str, optional
        The URL of a server to use in place of the built-in one.
    wait : bool
        Start no agents, and wait for those that others start.
    options : dict, optional
        Further flags of `coordinator run`, such as `{"listen": "127.0.0.1:4222", "run": "lab"}`.
    """
    given = {"processes": processes, "wait": wait, "plan": plan, **(options or {})}
    return _scenario_command("run", scenario, sections, given, costs, {}, out, force, report, nats)


def plan(scenario: Scenario = None, *, costs: Optional[Costs] = None, out: Optional[File] = None, force: bool = False,
         **sections: Any) -> Result:
    """Choose the method, its weights and its parameters; nothing runs. `out` saves the plan. See `simulate`."""
    return _scenario_command("plan", scenario, sections, {}, costs, {}, out, force, False)


def compare(scenario: Scenario = None, *, methods: Optional[Methods] = None, costs: Optional[Costs] = None,
            algorithms: Optional[Iterable[Union[str, Method]]] = None, weights: Optional[Iterable[str]] = None,
            sweep: Optional[Mapping[str, Any]] = None, repeats: Optional[int] = None,
            seeds: Optional[Iterable[int]] = None, out: Optional[File] = None, force: bool = False, report: bool = True,
            **sections: Any) -> Result:
    """Run a scenario in several ways and rank the results. The parameters that are not listed are those of `simulate`.

    Parameters
    ----------
    methods : class, list of classes or dict, optional
        Methods of your own, which run beside the built-in ones under the same faults and stopping rule.
    algorithms : list, optional
        The built-in methods to run, by name; by default all that apply. An empty list leaves yours alone.
    weights, sweep, repeats, seeds : optional
        The keys of the scenario's `experiment`, as in `sweep={"network.loss": [0, 0.3]}`.

    Returns
    -------
    Result
        `summary` has the ranking, and `runs` each run's result with its `history`.
    """
    chosen: list[Any] = [] if algorithms is None else [algorithms] if isinstance(algorithms, str) else [*algorithms]
    own = {**named(methods), **named([item for item in chosen if not isinstance(item, str)])}
    built_in = [item for item in chosen if isinstance(item, str)]
    given = {"weights": weights, "sweep": sweep, "repeats": repeats, "seeds": seeds}
    experiment = {key: value for key, value in given.items() if value is not None}
    sections["experiment"] = {**(sections.get("experiment") or {}), **experiment}
    listed = [] if algorithms is None else [name.replace(",", r"\,") for name in own] + built_in
    return _scenario_command("compare", scenario, sections, {"algorithms": listed}, costs, own, out, force, report)


def solve(problem: Scenario = None, *, tolerance: Optional[float] = None, method: Optional[str] = None,
          penalty: Optional[float] = None, relaxation: Optional[float] = None, ridge: Optional[float] = None,
          max_iterations: Optional[int] = None, out: Optional[File] = None, force: bool = False, report: bool = True,
          **parts: Any) -> Result:
    """Solve one QP, QCQP or MPC problem on this machine.

    Parameters
    ----------
    problem : str, path or dict, optional
        A file, the name of a built-in example, or the keys of such a file as a dict.
    tolerance, method, penalty, relaxation, ridge, max_iterations : optional
        The flags of `coordinator solve`.
    **parts
        The keys of such a file, as in `hessian=H, linear=q, inequalities={"matrix": G, "bound": h}`.

    Returns
    -------
    Result
        With `status`, `x` and `objective`.
    """
    options = {"tolerance": tolerance, "method": method, "penalty": penalty, "relaxation": relaxation, "ridge": ridge,
               "max_iterations": max_iterations}
    with tempfile.TemporaryDirectory(prefix="starling-") as name:
        folder, names = Path(name), Names()
        if problem is None or isinstance(problem, Mapping):
            text, problem = encode({**(problem or {}), **parts}, names), folder / "problem.yaml"
            problem.write_text(text, encoding="utf-8")
        elif parts:
            raise InputError(f"{', '.join(parts)}: give a problem either as a file or as keywords")
        return _execute("solve", problem, options, Server(names, None, {}), names, folder, out, force, report, None)


def _scenario_command(command: str, scenario: Scenario, sections: Mapping[str, Any], options: Mapping[str, Any],
                      costs: Optional[Costs], methods: Mapping[str, Method], out: Optional[File], force: bool,
                      report: bool, nats: Optional[str] = None) -> Result:
    if not (scenario is None or isinstance(scenario, (str, os.PathLike, Mapping))):
        raise InputError(f"the scenario is a file's name or a dict, not a {type(scenario).__name__}; "
                         "give a graph as graph=...")
    with tempfile.TemporaryDirectory(prefix="starling-") as name:
        folder, names = Path(name), Names()
        layers = [dict(scenario) if isinstance(scenario, Mapping) else {}, dict(sections)]
        if scenario is None or isinstance(scenario, Mapping):
            scenario = folder / "scenario.yaml"
            scenario.write_text("problem: {kind: custom}" if costs is not None else "{}")
        if costs is not None:
            layers = [_with_costs(layer, costs) for layer in layers]
        listed = [override for layer in layers for override in overrides(layer, names, folder, costs)]
        (folder / "set.json").write_text(json.dumps(listed + ["problem.private=true"] * (costs is not None)))
        options = {**options, "set_file": folder / "set.json",
                   "cost_program": None if costs is None else "-", "method_program": "-" if methods else None}
        server = Server(names, costs, methods)
        return _execute(command, scenario, options, server, names, folder, out, force, report, nats)


def _with_costs(sections: dict[str, Any], costs: Costs) -> dict[str, Any]:
    """Tell a coupled problem the sizes that the costs show, as a scenario's own costs would."""
    problem = sections.get("problem")
    if not (isinstance(costs, Mapping) and isinstance(problem, Mapping) and problem.get("kind") == "coupled"):
        return sections
    agents = {node: dict(agent) for node, agent in (problem.get("agents") or {}).items()}
    for node, cost in costs.items():
        agent = agents.setdefault(node, agents.pop(str(node), {}) if node not in agents else {})
        if not agent.get("uses") and not callable(getattr(cost, "dimension", len)):
            agent.setdefault("variables", cost.dimension)
    return {**sections, "problem": {**problem, "agents": agents}}


def _execute(command: str, file: File, options: Mapping[str, Any], server: Server, names: Names, folder: Path,
             out: Optional[File], force: bool, report: bool, nats: Optional[str]) -> Result:
    target = Path(out) if out is not None else folder / "out" if report else None
    arguments = [command, "--json", *flags({**options, "out": target, "force": force}), "--", os.fspath(file)]
    # A URL may hold a password, which the list of processes would show.
    process = Process("coordinator", arguments, {"NATS_URL": nats} if nats else None)
    try:
        objects = server.converse(process.output, process.input)
        process.wait()
    finally:
        process.stop()
    if not objects:
        process.fail()
    printed = json.loads(objects[-1])
    if printed.keys() == {"version", "status", "error"}:
        if printed["status"] == "interrupted":
            raise KeyboardInterrupt
        # Keywords have no file, and their text is not what the caller wrote.
        place = re.escape(str(folder / "")) + r".(scenario|problem)\.yaml[:\d]*: |^--set [^=]*=.*?: (?=[\w$]+[.:\[])"
        message = re.sub(place, "", printed["error"])
        raise (InputError if printed["status"] == "invalid" else StarlingError)(message)
    notes = [note for note in process.notes if str(folder) not in note]
    return result(printed, names, notes, target if command != "plan" else None)
