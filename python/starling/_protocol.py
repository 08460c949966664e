"""Python's side of the protocol by which Starling calls costs and methods (docs/programs.md)."""

from __future__ import annotations

import contextlib
import json
import math
import operator
import os
import sys
import traceback
from binascii import a2b_base64, b2a_base64
from dataclasses import dataclass
from typing import IO, Any, Callable, Hashable, Iterable, Mapping, Optional, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, StarlingError
from ._scenario import Names

Array = NDArray[np.float64]
_FLOAT = np.dtype("<f8")


class Cost(Protocol):
    """One agent's convex function.

    Beside the two members here it needs `gradient(x)`, or `prox(centre, metric)`, or both, and it may have
    `hessian(x)`. `prox` returns the minimiser of the cost plus ½(x − centre)ᵀ·metric·(x − centre), where `metric` is
    a positive definite 2-D array.
    """

    @property
    def dimension(self) -> int:
        """The length of x."""

    def value(self, x: Array) -> float:
        """Return the cost of x, or infinity if x lies outside its domain."""


class Node(Protocol):
    """One agent's side of a method. Starling calls `send` and `estimate` at the start and after each `update`."""

    def send(self) -> ArrayLike:
        """Return one vector for all neighbours, or a 2-D array with a row for each."""

    def update(self, received: Array, heard: NDArray[np.bool_]) -> None:
        """Take one step. Row k of `received` is from neighbour k, and is news only if `heard[k]`."""

    def estimate(self) -> ArrayLike:
        """Return the agent's present answer."""


class LocalCost:
    """An agent's cost as its method sees it, whether it is built in or the caller's own.

    Attributes
    ----------
    dimension : int
        The length of x.
    own : Cost or None
        The caller's object, if the cost is one.
    """

    def __init__(self, dimension: int, own: Optional[Cost], ask: Callable[[bytes, Array], Array]) -> None:
        self.dimension, self.own, self._ask = dimension, own, ask

    def _at(self, name: str, x: ArrayLike) -> Array:
        point = _sized(x, self.dimension, "x")
        direct = getattr(self.own, name, None)
        return np.array(direct(point), _FLOAT).ravel() if direct else self._ask(name.encode(), point)

    def value(self, x: ArrayLike) -> float:
        """Return the cost of x."""
        return float(self._at("value", x)[0])

    def gradient(self, x: ArrayLike) -> Array:
        """Return the gradient at x."""
        return self._at("gradient", x)

    def hessian(self, x: ArrayLike) -> Array:
        """Return the Hessian at x."""
        return self._at("hessian", x).reshape(self.dimension, self.dimension)

    def prox(self, centre: ArrayLike, metric: ArrayLike) -> Array:
        """Return the minimiser of the cost plus ½(x − centre)ᵀ·metric·(x − centre). A number scales the identity."""
        d, matrix = self.dimension, np.asarray(metric, _FLOAT)
        matrix = matrix * np.eye(d) if matrix.ndim == 0 else matrix
        return self._ask(b"prox", np.append(_sized(centre, d, "the centre"), _sized(matrix, d * d, "the metric")))


@dataclass(frozen=True)
class Local:
    """All that a method knows at one agent.

    Attributes
    ----------
    weights : ndarray
        The weight of the edge to each neighbour; Metropolis weights, unless `algorithm.weights` names others.
    start : ndarray
        The first iterate: the agent's value in an average, and otherwise zeros.
    cost : LocalCost
        The agent's cost. In an average it is ½‖x − value‖².
    parameters : mapping
        Those of `step`, `momentum`, `penalty` and `relaxation` that the scenario's `algorithm` fixes.
    """

    weights: Array
    start: Array
    cost: LocalCost
    parameters: Mapping[str, float]


#: A method is a class, or any function, that makes one agent's Node.
Method = Callable[[Local], Node]
Methods = Union[Method, Iterable[Method], Mapping[str, Method]]
#: Costs are given by node, or by a function of a node's id.
Costs = Union[Mapping[Any, Cost], Callable[[Any], Cost]]


def named(methods: Optional[Methods]) -> dict[str, Method]:
    """Return methods by name. Without a mapping, that is the name of each class or function."""
    if isinstance(methods, Mapping):
        return {str(name): method for name, method in methods.items()}
    found: dict[str, Method] = {}
    for method in [methods] if callable(methods) else methods or []:
        name = getattr(method, "__name__", type(method).__name__)
        if not callable(method) or name in found:
            raise InputError(f"methods: give classes with different names, or a dict of them by name, not {method!r}")
        found[name] = method
    return found


def _sized(numbers: ArrayLike, size: int, what: str) -> Array:
    array = np.asarray(numbers, _FLOAT)
    if numbers is None or array.size != size:
        given = "is None" if numbers is None else f"has the shape {array.shape}"
        raise InputError(f"{what} {given}, and must have {size} number{'s' * (size != 1)}")
    return array.ravel()


def _decode(word: bytes) -> Array:
    return np.frombuffer(bytearray(a2b_base64(word)), _FLOAT)  # a copy, which the caller's code may change


def _ok(*parts: Array) -> bytes:
    return b"ok " + b2a_base64(b"".join([part.tobytes() for part in parts]))


class _ServedCost:
    """Answers the requests for one agent's cost."""

    def __init__(self, node: Hashable, cost: Any) -> None:
        self.who, self.cost = f"the cost of agent {node!r}", cost
        self.parts = [part for part in ("gradient", "hessian", "prox") if callable(getattr(cost, part, None))]
        if "gradient" not in self.parts:
            self.parts = [part for part in self.parts if part == "prox"]
        if not (self.parts and callable(getattr(cost, "value", None)) and hasattr(cost, "dimension")):
            raise InputError(f"{self.who} needs dimension, value(x), and gradient(x) or prox(centre, metric)")
        try:
            self.d = operator.index(cost.dimension() if callable(cost.dimension) else cost.dimension)
        except TypeError:
            self.d = 0
        if self.d < 1:
            raise InputError(f"{self.who} has the dimension {cost.dimension!r}; it must be a whole number from 1")
        self.matrix: Array = np.empty(0)

    def describe(self) -> bytes:
        return f"ok {self.d} {' '.join(self.parts)}\n".encode()

    def _value(self, x: Array) -> Array:
        try:
            return _sized(self.cost.value(x), 1, "its value")
        except OverflowError:  # math.exp at a trial point that is too far out
            return np.array([math.inf], _FLOAT)

    def value(self, x: Array) -> bytes:
        return _ok(self._value(x))

    def gradient(self, x: Array) -> bytes:
        value = self._value(x.copy())
        if not math.isfinite(value[0]):
            return _ok(value)
        return _ok(value, _sized(self.cost.gradient(x), self.d, "its gradient"))

    def hessian(self, x: Array) -> bytes:
        return _ok(_sized(self.cost.hessian(x), self.d * self.d, "its Hessian"))

    def metric(self, numbers: Array) -> bytes:
        self.matrix = numbers.reshape(self.d, self.d)
        return b"ok\n"

    def prox(self, centre: Array) -> bytes:
        return _ok(_sized(self.cost.prox(centre, self.matrix.copy()), self.d, "the result of its prox"))


class _ServedNode:
    """Answers the requests for one agent of a method."""

    def __init__(self, name: str, method: Method, local: Local) -> None:
        self.who, self.degree, self.d, self.width = f"the method {name}", len(local.weights), len(local.start), 0
        self.node = method(local)
        if not all(callable(getattr(self.node, part, None)) for part in ("send", "update", "estimate")):
            raise InputError(f"{self.who} needs send(), update(received, heard) and estimate()")

    def describe(self) -> bytes:
        sent = self.node.send()
        out = np.atleast_1d(np.asarray(sent, _FLOAT))
        self.width = self.width or out.shape[-1]
        if sent is None or not self.width or out.shape not in ((self.width,), (self.degree, self.width)):
            raise InputError(f"send() gave {'None' if sent is None else f'the shape {out.shape}'} at an agent with "
                             f"{self.degree} neighbours; give one vector, or a row for each, always of one length")
        return _ok(np.array([self.width], _FLOAT), _sized(self.node.estimate(), self.d, "its estimate"), out)

    def update(self, numbers: Array) -> bytes:
        self.node.update(numbers[self.degree:].reshape(self.degree, self.width), numbers[:self.degree] != 0)
        return self.describe()


class Server:
    """Answers a program's requests for costs and methods.

    If `on_error` is set it is told of an exception in the caller's code, and the program is told too. Otherwise the
    exception ends the conversation. With `eager`, each reply is sent as soon as it is known, so that a crash or a
    slow call is put down to the right agent.
    """

    def __init__(self, names: Names, costs: Optional[Costs], methods: Mapping[str, Method],
                 on_error: Optional[Callable[[Exception], None]] = None, eager: bool = False) -> None:
        if not (costs is None or isinstance(costs, Mapping) or callable(costs)):
            raise InputError(f"costs must be a dict of each node's cost, not a {type(costs).__name__}")
        self._costs = {names.id(node): cost for node, cost in costs.items()} if isinstance(costs, Mapping) else costs
        self._names, self._methods, self._on_error, self._eager = names, methods, on_error, eager
        self._served: dict[bytes, Union[_ServedCost, _ServedNode]] = {}
        self._objects: list[bytes] = []

    def converse(self, requests: IO[bytes], replies: IO[bytes]) -> list[bytes]:
        """Serve until the requests end, and return the JSON objects that stood among them."""
        self._requests, self._replies = requests, replies
        while batch := self._read():
            self._serve(batch)
        return self._objects

    def _read(self) -> list[bytes]:
        batch: list[bytes] = []
        for line in self._requests:
            if line.startswith(b"{"):
                self._objects.append(line)
            elif line.strip():
                batch.append(line)
            elif batch:
                return batch
        return []

    def _send(self, data: bytes, flush: bool) -> None:
        try:
            self._replies.write(data)
            if flush:
                self._replies.flush()
        except OSError:  # the program has ended, as the next read will show
            pass

    def _serve(self, batch: list[bytes]) -> None:
        for line in batch:
            try:
                reply = self._reply(line)
            except Exception as error:
                if self._on_error is None:
                    raise
                self._on_error(error)
                reply = " ".join(f"error {type(error).__name__}: {error}".split()).encode(errors="replace") + b"\n"
            self._send(reply, self._eager)
        self._send(b"", True)

    def _reply(self, line: bytes) -> bytes:
        verb, _, rest = line.rstrip().partition(b" ")
        handle, _, rest = rest.partition(b" ")
        if verb == b"hello":
            return b"ok base64\n"
        if verb == b"methods":
            return f"ok {json.dumps(list(self._methods))}\n".encode()
        if verb in (b"cost", b"method"):
            told = json.loads(rest)
            self._served[handle] = self._open_cost(told) if verb == b"cost" else self._open_node(told)
        served = self._served[handle]
        try:
            reply: bytes = served.describe() if verb in (b"cost", b"method") else \
                getattr(served, verb.decode())(_decode(rest))
            return reply
        except InputError as error:
            raise InputError(f"{served.who}: {error}") from None
        except Exception as error:
            if sys.version_info >= (3, 11):
                error.add_note(f"Starling was calling {served.who}.")
            raise

    def _open_cost(self, id: str) -> _ServedCost:
        node = self._names.node(id)
        if callable(self._costs):
            return _ServedCost(node, self._costs(node))
        if self._costs is None or id not in self._costs:
            raise InputError(f"costs: there is none for agent {node!r}")
        return _ServedCost(node, self._costs[id])

    def _open_node(self, told: Mapping[str, Any]) -> _ServedNode:
        start = np.array(told["start"], _FLOAT)
        own = self._served.get(str(told.get("cost")).encode())
        cost = LocalCost(len(start), own.cost if isinstance(own, _ServedCost) else None, self._ask)
        local = Local(np.array(told["weights"], _FLOAT), start, cost, told["parameters"])
        return _ServedNode(told["name"], self._methods[told["name"]], local)

    def _ask(self, verb: bytes, numbers: Array) -> Array:
        """Have the program evaluate the present agent's cost, which may in turn call a cost here."""
        self._send(b"ask " + verb + b" " + b2a_base64(numbers.tobytes()), True)
        while batch := self._read():
            word, _, rest = batch[0].rstrip().partition(b" ")
            if word == b"ok":
                return _decode(rest)
            if word == b"error":
                raise StarlingError(f"the cost's {verb.decode()}: {rest.decode()}")
            self._serve(batch)
        raise StarlingError("the program ended while a method was waiting for its cost")


def serve(costs: Optional[Costs] = None, methods: Optional[Methods] = None) -> None:
    """Be the program that `--cost-program` or `--method-program` names, until Starling closes its input.

    Whatever is printed meanwhile goes to standard error.

    Parameters
    ----------
    costs : dict or function
        Each node's cost, or a function from a node's id to its cost.
    methods : class, list of classes or dict
        The methods to offer.
    """
    server = Server(Names(), costs, named(methods), lambda _: traceback.print_exc(), eager=True)
    with os.fdopen(os.dup(1), "wb") as replies, contextlib.redirect_stdout(sys.stderr):
        os.dup2(2, 1)  # for what compiled solvers print
        try:
            server.converse(sys.stdin.buffer, replies)
        finally:
            if sys.__stdout__:
                sys.__stdout__.flush()
            os.dup2(replies.fileno(), 1)
