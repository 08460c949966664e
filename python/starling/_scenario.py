"""Turns Python's values into the text of a scenario. Checking it is the coordinator's work."""

from __future__ import annotations

import datetime
import json
import math
import os
import re
from pathlib import Path
from typing import Any, Hashable, Iterable, Mapping, Optional

import numpy as np

from ._errors import InputError

# Under these keys a scenario names nodes. Elsewhere a tuple is a vector, even if some node is that tuple.
_NODE_KEYS = ("crash", "join")
_NODE_LIST_KEYS = ("cut", "restore", "uses", "route")
# YAML, which the text is read as if it holds an infinity, does not take these characters as they are.
_UNPRINTABLE = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


class Names:
    """Gives each of the caller's nodes the text that is its id, and takes ids back to nodes."""

    def __init__(self) -> None:
        self._nodes: dict[str, Hashable] = {}
        self._ids: dict[Hashable, str] = {}

    def id(self, node: Hashable) -> str:
        """Return a node's id. Where both 7 and "7" are used, the first stands for both."""
        if node not in self._ids:
            self._ids[node] = str(_plain(node))
            self._nodes.setdefault(self._ids[node], node)
        return self._ids[node]

    def ids(self, nodes: Iterable[Hashable]) -> list[str]:
        """Return the ids of different nodes, which must differ too."""
        seen: dict[str, Hashable] = {}
        for node in nodes:
            if seen.setdefault(self.id(node), node) != node:
                raise InputError(f"the nodes {seen[self.id(node)]!r} and {node!r} would both have the id "
                                 f"{self.id(node)!r}; rename one")
        return list(seen)

    def node(self, id: str) -> Hashable:
        """Return the caller's node of an id, or else the id."""
        return self._nodes.get(id, id)


def _plain(node: object) -> object:
    """Replace NumPy's scalars, whose text depends on its version."""
    if isinstance(node, np.generic):
        return node.item()
    return tuple(map(_plain, node)) if isinstance(node, tuple) else node


def _quote(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text, ensure_ascii=False))


def encode(value: Any, names: Names, key: str = "") -> str:
    """Return a value as JSON, with YAML's words for numbers that are not finite."""
    if value is None or isinstance(value, (bool, np.bool_)):
        return json.dumps(_plain(value))
    if key in _NODE_KEYS and isinstance(value, Hashable):
        return _quote(names.id(value))
    if key in _NODE_LIST_KEYS and isinstance(value, (list, tuple)):
        return encode([names.id(node) for node in value], names)
    if isinstance(value, (str, os.PathLike)):
        return _quote(os.fsdecode(value))
    if isinstance(value, (int, np.integer)):
        return str(int(value))
    if isinstance(value, (float, np.floating)):
        return repr(float(value)) if math.isfinite(value) else str(float(value)).replace("inf", ".inf").replace(
            "nan", ".nan")
    if isinstance(value, datetime.timedelta):
        return f'"{value.total_seconds():.6f}s"'
    if hasattr(value, "toarray"):  # one of SciPy's sparse matrices
        return encode(value.toarray(), names)
    if isinstance(value, Mapping):
        by_node = key in ("values", "agents", "terms", "links", "flows")
        return "{" + ", ".join(f"{_quote(id)}: {encode(item, names, '' if by_node else id)}"
                               for id, item in zip(names.ids(value), value.values())) + "}"
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind in "fiu" and np.isfinite(array).all():
            return json.dumps(array.tolist())
        return encode(array.tolist(), names)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(encode(item, names) for item in value) + "]"
    raise InputError(f"{key or 'a scenario'} cannot hold {value!r}, which is a {type(value).__name__}")


class Graph:
    """A graph that was given as an object: NetworkX's, a list of pairs, or a square adjacency matrix."""

    def __init__(self, graph: Any) -> None:
        self.directed = False
        self.nodes: list[Hashable]
        self.edges: list[tuple[Hashable, Hashable, Any]]
        if hasattr(graph, "is_directed"):
            self.nodes, self.edges = list(graph.nodes), list(graph.edges(data="weight", default=1))
            self.directed = graph.is_directed()
        elif _is_adjacency(graph):
            rows, columns = graph.nonzero()
            entries = graph.tocsr() if hasattr(graph, "tocsr") else graph
            weights = np.asarray(entries[rows, columns]).ravel().tolist()
            edges = {(i, j): w for i, j, w in zip(rows.tolist(), columns.tolist(), weights) if i != j}
            self.nodes, self.directed = list(range(graph.shape[0])), any((j, i) not in edges for i, j in edges)
            self.edges = [(i, j, w) for (i, j), w in edges.items() if self.directed or i < j]
        else:
            self.edges = _pairs(graph)
            self.nodes = list(dict.fromkeys(node for edge in self.edges for node in edge[:2]))

    def section(self, names: Names, folder: Path, weighted: bool) -> dict[str, Any]:
        """Return the scenario's section. Weights, and nodes without an edge, need a file."""
        ids, section = names.ids(self.nodes), {"directed": True} if self.directed else {}
        edges = [[names.id(a), names.id(b)] for a, b, _ in self.edges]
        if not weighted and len({id for edge in edges if edge[0] != edge[1] for id in edge}) == len(ids):
            return {"edges": edges, **section}
        links = [{"source": a, "target": b, "weight": float(edge[2])} for (a, b), edge in zip(edges, self.edges)]
        file = folder / "graph.json"
        file.write_text(json.dumps({**section, "nodes": [{"id": id} for id in ids], "links": links}))
        return {"file": file, **section}


def _is_adjacency(graph: Any) -> bool:
    shape: tuple[int, ...] = getattr(graph, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1]:
        return False
    return bool(shape[0] != 2 or hasattr(graph, "tocsr") or graph[0, 1] == graph[1, 0] and graph[0, 0] == graph[1, 1])


def _pairs(edges: Any) -> list[tuple[Hashable, Hashable, Any]]:
    try:
        return [(a, b, 1) for a, b in (edges.tolist() if isinstance(edges, np.ndarray) else edges)]
    except (TypeError, ValueError):
        raise InputError("graph: give a NetworkX graph, a list of pairs of nodes, a square adjacency matrix, "
                         "a file's name, or the scenario's section as a dict") from None


def overrides(sections: Mapping[str, Any], names: Names, folder: Path, costs: object) -> list[str]:
    """Return the keywords as the coordinator's overrides.

    A section's keys are laid over those of the scenario's file. Only a graph, and a problem that names its kind,
    replace the whole section.
    """
    sections = {key: value for key, value in sections.items() if value is not None}
    if isinstance(sections.get("algorithm"), str):
        sections["algorithm"] = {"name": sections["algorithm"]}
    nodes = _convert_graph(sections, names, folder)
    problem = sections.get("problem")
    if nodes is not None and isinstance(problem, Mapping) and hasattr(problem.get("values"), "__len__"):
        sections["problem"] = {**problem, "values": _by_node(problem["values"], nodes)}
    if nodes is not None and isinstance(costs, Mapping):
        known = set(names.ids(nodes))
        for node in costs:
            if names.id(node) not in known:
                raise InputError(f"costs: the graph has no node {node!r}")
    listed = []
    for name, section in sections.items():
        if not isinstance(section, Mapping) or name == "graph" or name == "problem" and "kind" in section:
            listed.append(f"{name}={encode(section, names, name)}")
        else:
            listed += [f"{name}.{key}={encode(value, names, key)}" for key, value in section.items()]
    return listed


def _convert_graph(sections: dict[str, Any], names: Names, folder: Path) -> Optional[list[Hashable]]:
    """Make the graph a section. Return its nodes in the caller's order, if it was an object."""
    graph = sections.get("graph")
    if isinstance(graph, (str, os.PathLike)):
        sections["graph"] = {"file": graph}
    elif isinstance(graph, Mapping) and isinstance(graph.get("edges"), Iterable):
        sections["graph"] = {**graph, "edges": [[names.id(a), names.id(b)] for a, b, _ in _pairs(graph["edges"])]}
    elif graph is not None and (hasattr(graph, "is_directed") or not isinstance(graph, Mapping)):
        given = Graph(graph)
        weighted = "given" in encode([sections.get("algorithm"), sections.get("experiment")], Names())
        sections["graph"] = given.section(names, folder, weighted)
        return given.nodes
    return None


def _by_node(values: Any, nodes: list[Hashable]) -> Any:
    """Pair values with nodes: by a mapping's keys or a table's index, or else in the order of the graph's nodes."""
    if isinstance(values, (Mapping, str)):
        return values
    if hasattr(values, "iloc"):
        return dict(zip(values.index, np.asarray(values)))
    if len(values) != len(nodes):
        raise InputError(f"problem.values: there are {len(values)} values for {len(nodes)} nodes")
    return dict(zip(nodes, values))
