"""Agents for a real deployment."""

from __future__ import annotations

import json
import threading
from dataclasses import dataclass
from typing import Any, Hashable, Iterator, Mapping, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._process import Process, flags
from ._protocol import Cost, Server
from ._scenario import Names


@dataclass(frozen=True)
class Estimate:
    """An agent's answer `x` after a `round`."""

    id: Hashable
    round: int
    x: NDArray[np.float64]


def _estimate(line: bytes, names: Names) -> Estimate:
    printed = json.loads(line)
    return Estimate(names.node(printed["id"]), printed["round"], np.array(printed["estimate"], dtype=float))


def _start(run: str, ids: list[str], nats: Optional[str], options: Mapping[str, Any]) -> Process:
    # A URL may hold a password, which the list of processes would show.
    return Process("agent", flags({"run": run, "id": ids, **options}), {"NATS_URL": nats} if nats else None)


def agent(costs: Mapping[Any, Cost], *, run: str, nats: Optional[str] = None,
          **options: Any) -> dict[Hashable, NDArray[np.float64]]:
    """Take part in a run with costs that stay in this process, until the coordinator has collected the answers.

    Parameters
    ----------
    costs : dict
        The `Cost` of each agent that this machine hosts, by its id in the scenario's graph.
    run : str
        The run's name.
    nats : str, optional
        The server's URL; by default that in NATS_URL.
    **options
        Further flags of the program `agent`, such as `creds="north.creds"`.

    Returns
    -------
    dict
        Each agent's last estimate. Whether the run converged is the coordinator's to say.
    """
    if not isinstance(costs, Mapping):
        raise InputError("costs must be a dict of each agent's cost by its id, as in {'north': cost}")
    names = Names()
    errors: list[Exception] = []
    server = Server(names, costs, {}, errors.append)  # the run must hear of an error before the caller does
    process = _start(run, names.ids(costs), nats, {**options, "cost_program": "-"})
    try:
        lines = server.converse(process.output, process.input)
        code = process.wait()
    finally:
        process.stop()
    if errors:
        raise errors[0]
    if code != 0:
        process.fail()
    return {estimate.id: estimate.x for estimate in (_estimate(line, names) for line in lines)}


class Sensor:
    """An agent that follows live readings, and learns their mean over the network; or that follows a changing cost.

    It joins the run at once, and leaves at `close` or at the end of a `with` block. Iterating over it gives each new
    `Estimate` until the run ends; a slow reader misses some.

    Parameters
    ----------
    id : hashable
        The agent's id in the scenario's graph.
    run, nats, **options
        As for `agent`.
    """

    def __init__(self, id: Hashable, *, run: str, nats: Optional[str] = None, **options: Any) -> None:
        self._names = Names()
        self._process = _start(run, [self._names.id(id)], nats, {**options, "follow": True})
        self._latest: Optional[Estimate] = None
        self._ended = self._closed = False
        self._news = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        try:
            with self._process.output as lines:
                for line in lines:
                    with self._news:
                        self._latest = _estimate(line, self._names)
                        self._news.notify_all()
        finally:
            with self._news:
                self._ended = True
                self._news.notify_all()

    def _check(self) -> None:
        if self._ended and not self._closed and self._process.wait() != 0:
            self._process.fail()

    def send(self, reading: ArrayLike) -> None:
        """Give the agent a new reading: a number or a vector. It stands until the next."""
        value = np.asarray(reading, dtype=float).ravel()
        if not value.size or not np.isfinite(value).all():
            raise InputError(f"a reading must be finite numbers, not {reading!r}")
        self._write({"value": value.tolist()})

    def change(self, **parts: Any) -> None:
        """Change the agent's cost, in any kind of problem but an average.

        The keywords are those of a line for ``agent --follow``, such as ``linear=[1, 0]``, ``upper=[5, None]``,
        ``demand=20`` or ``row={"size": 3, "price": 9}``. One that does not fit the cost is skipped with a warning.
        """
        self._write(parts)

    def _write(self, line: Mapping[str, Any]) -> None:
        text = json.dumps(line, default=lambda array: np.asarray(array).tolist())
        try:
            self._process.input.write(text.encode() + b"\n")
            self._process.input.flush()
        except OSError:  # the agent has ended
            self._reader.join()
        self._check()

    @property
    def estimate(self) -> Optional[Estimate]:
        """The latest estimate, or None before the first."""
        self._check()
        return self._latest

    def wait(self, timeout: Optional[float] = None) -> Optional[Estimate]:
        """Return the next estimate, or None if the run ends or `timeout` seconds pass first."""
        with self._news:
            seen = self._latest
            self._news.wait_for(lambda: self._ended or self._latest is not seen, timeout)
            latest = self._latest
        self._check()
        return None if latest is seen else latest

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.wait, None)

    def close(self) -> None:
        """Leave the run. The other agents go on."""
        self._closed = True
        self._process.stop(drain=False)
        self._reader.join()

    def __enter__(self) -> Sensor:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
