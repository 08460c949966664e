"""Distributed consensus and optimisation that needs no tuning.

>>> import starling
>>> result = starling.simulate(graph=[("a", "b"), ("b", "c")],
...                            problem={"kind": "average", "values": {"a": 1, "b": 2, "c": 6}})
>>> result.status, result.solution["a"].round(6)
('converged', array([3.]))

The package runs Starling's programs, `coordinator` and `agent`, and computes
nothing itself. Keywords are the sections of a scenario, and the fields of a
result are those of the programs' JSON.
"""

from ._agents import Estimate, Sensor, agent
from ._commands import compare, plan, run, simulate, solve
from ._errors import InputError, StarlingError
from ._protocol import Cost, Local, LocalCost, Method, Node, serve
from ._results import History, Record, Result

__all__ = [
    "Cost", "Estimate", "History", "InputError", "Local", "LocalCost", "Method", "Node", "Record", "Result", "Sensor",
    "StarlingError", "agent", "compare", "plan", "run", "serve", "simulate", "solve",
]
