"""The programs' JSON as Python objects."""

from __future__ import annotations

import csv
import io
import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Iterator, Mapping, Optional, Union

import numpy as np
from numpy.typing import NDArray

from ._errors import StarlingError
from ._scenario import Names

# The fields whose keys, or whose texts, are the ids of nodes.
_BY_NODE = ("solution", "masses", "prices")
_NODES = ("lost", "missing", "parts", "conflict", "absent", "cut", "from", "to")


class Record(Mapping[str, Any]):
    """A JSON object, whose fields are attributes as well as keys. Lists of numbers are arrays, with NaN for null."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = dict(fields)

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, name: str) -> Any:
        fields = self.__dict__.get("_fields", {})  # there are none while it is being unpickled
        if name not in fields:
            raise AttributeError(f"there is no field {name!r}; the fields are {', '.join(fields)}")
        return fields[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        brief = [f"{name}={value!r}" for name, value in self.items() if isinstance(value, (str, int, float))]
        return f"{type(self).__name__}({', '.join(brief + ['...'] * (len(brief) < len(self)))})"


@dataclass(frozen=True)
class History:
    """The error of a run, round by round. A long run is thinned evenly.

    Attributes
    ----------
    rounds, error : ndarray
        The worst agent's distance from the optimum after each of these rounds, relative to ‖x*‖∞ unless that is
        near 0.
    true : bool
        Whether these are true errors. Otherwise they are the agents' own bounds.
    bytes : ndarray
        What the agents had sent by then; NaN beside bounds.
    """

    rounds: NDArray[np.int64]
    error: NDArray[np.float64]
    true: bool
    bytes: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.rounds)


class Result(Record):
    """What a command printed, with its report.

    Attributes
    ----------
    notes : list of str
        What the program noted on standard error.
    html : str or None
        The report, as one page. A notebook shows it.
    """

    def __init__(self, fields: Mapping[str, Any], notes: list[str], html: Optional[str], trace: Optional[str]) -> None:
        super().__init__(fields)
        self.notes, self.html, self._trace = [*notes, *fields.get("notes", [])], html, trace

    @cached_property
    def trace(self) -> Record:
        """The numeric columns of the report's trace.csv, with NaN for an empty cell."""
        if self._trace is None:
            raise StarlingError("this result has no trace, which is made with the report")
        header, *rows = csv.reader(io.StringIO(self._trace))
        columns = {}
        for k, name in enumerate(header):
            try:
                columns[name] = np.array([float(row[k] or "nan") for row in rows])
            except ValueError:  # a column of labels
                pass
        return Record(columns)

    @cached_property
    def history(self) -> History:
        """The error of a run, round by round."""
        trace = self.trace
        if "rounds" not in self or "bound" not in trace:
            raise StarlingError("only a run has a history; see the runs of a comparison, or the trace of solve")
        true = bool(np.isfinite(trace.error).any())
        error = trace.error if true else trace.bound
        rows = np.isfinite(error)
        return History(trace["round"][rows].astype(np.int64), error[rows], true, trace["bytes"][rows])

    def save_report(self, path: Union[str, os.PathLike[str]]) -> None:
        """Write the report to an HTML file."""
        if self.html is None:
            raise StarlingError("this result has no report")
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> Optional[str]:
        if self.html is None:
            return None
        # A frame keeps the page's styles and the notebook's apart.
        page = self.html.replace("&", "&amp;").replace('"', "&quot;")
        return f'<iframe sandbox title="Report" style="width: 100%; height: 48em; border: 0" srcdoc="{page}"></iframe>'


def result(printed: Mapping[str, Any], names: Names, notes: list[str], folder: Optional[Path]) -> Result:
    """Return a command's result, with the report that it left in a folder."""
    def read(name: str) -> Optional[str]:
        return (folder / name).read_text(encoding="utf-8") if folder and (folder / name).is_file() else None

    fields, trace = dict(_convert(printed, names)), read("trace.csv")
    if isinstance(fields.get("runs"), list):  # of a comparison
        traces = _split(trace) if trace else {}
        fields["runs"] = [Result(run, [], None, traces.get(str(run.get("run")))) for run in fields["runs"]]
    return Result(fields, notes, read("report.html"), trace)


def _split(trace: str) -> dict[str, str]:
    """Divide a trace by its first column, the run's number."""
    header, *rows = csv.reader(io.StringIO(trace))
    parts: dict[str, list[list[str]]] = {}
    for row in rows:
        parts.setdefault(row[0], [header]).append(row)
    texts = {number: io.StringIO() for number in parts}
    for number, part in parts.items():
        csv.writer(texts[number]).writerows(part)
    return {number: text.getvalue() for number, text in texts.items()}


def _convert(value: Any, names: Names, key: str = "") -> Any:
    if isinstance(value, dict) and key in _BY_NODE:
        return {names.node(id): math.nan if item is None else _convert(item, names) for id, item in value.items()}
    if isinstance(value, dict):
        return Record({name: _convert(item, names, name) for name, item in value.items()})
    if isinstance(value, str) and key in _NODES:
        return names.node(value)
    if not isinstance(value, list):
        return value
    if value and all(item is None or type(item) in (int, float) for item in value):
        return np.array(value, dtype=float)
    items = [_convert(item, names, key) for item in value]
    if items and all(isinstance(item, np.ndarray) and item.shape == items[0].shape for item in items):
        return np.array(items)
    return items
