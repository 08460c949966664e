"""Finds and runs Starling's programs, and leaves none of them behind."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO, Any, Mapping, NoReturn, Optional, Sequence, cast

from ._errors import InputError, StarlingError

_log = logging.getLogger("starling")
_INVALID = 2  # the exit code for bad input
_MOST_NOTES = 1000
_EXIT_SECONDS = 3  # that a program has to end by itself before it is killed


def locate(name: str) -> str:
    """Return the path of a program: the one in the wheel, or else the one on PATH."""
    bundled = Path(__file__).with_name("bin") / (name + ".exe" * (sys.platform == "win32"))
    path = str(bundled) if bundled.is_file() else shutil.which(name)
    if path is None:
        raise StarlingError(f"this package has no {name} inside, and none is on PATH; "
                            "install the wheel of a release, or put Starling's programs on PATH")
    return path


def flags(options: Mapping[str, Any]) -> list[str]:
    """Return keywords as flags: max_iterations=5 as --max-iterations=5, and a list as its flag repeated."""
    listed = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            if item is not None and item is not False:
                listed.append(flag if item is True else f"{flag}={item}")
    return listed


class Process:
    """A running program. What it notes on standard error goes to the logger "starling", and is kept."""

    def __init__(self, name: str, arguments: Sequence[str], environment: Optional[Mapping[str, str]] = None) -> None:
        self.name = name
        self.notes: list[str] = []
        self._error: Optional[str] = None
        try:
            self._child = subprocess.Popen(
                [locate(name), "--log=json", *arguments], env={**os.environ, **(environment or {})},
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        except OSError as error:
            raise StarlingError(f"{name} could not be started: {error}") from error
        self.input, self.output = cast(IO[bytes], self._child.stdin), cast(IO[bytes], self._child.stdout)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with cast(IO[bytes], self._child.stderr) as lines:
            for line in lines:
                level, note = _parse(line.decode(errors="replace").rstrip())
                if level == "ERROR":
                    self._error = note
                    continue
                _log.log(logging.WARNING if level == "WARN" else logging.INFO, "%s", note)
                self.notes = self.notes[1 - _MOST_NOTES:] + [note]

    def wait(self) -> int:
        """Wait for the program to end, and return its exit code."""
        code = self._child.wait()
        self._listener.join()
        return code

    def stop(self, drain: bool = True) -> None:
        """End the program if it still runs. With `drain`, nobody else is reading its output."""
        self._child.terminate()
        # A program may be waiting to write, or for a reply, and neither may keep it.
        killer = threading.Timer(_EXIT_SECONDS, self._child.kill)
        killer.start()
        try:
            reader = threading.Thread(target=self._discard, daemon=True)
            if drain:
                reader.start()
            with contextlib.suppress(OSError):
                self.input.close()
            self.wait()
            if drain:
                reader.join()
        finally:
            killer.cancel()
            self._child.kill()

    def _discard(self) -> None:
        with contextlib.suppress(ValueError), self.output:  # it may be closed already
            while self.output.read(1 << 16):
                pass

    def fail(self) -> NoReturn:
        """Raise the error that the program ended with."""
        code = self.wait()
        if self._error is not None:
            raise (InputError if code == _INVALID else StarlingError)(self._error)
        raise StarlingError("\n".join([f"{self.name} ended with the code {code}", *self.notes[-20:]]))


def _parse(line: str) -> tuple[str, str]:
    """Return the level and the text of a line on standard error, which is mostly a record in JSON."""
    try:
        record = dict(json.loads(line))
        level, message, _ = record.pop("level"), record.pop("msg"), record.pop("time")
    except (ValueError, TypeError, KeyError):
        return "INFO", line
    return level, " ".join([message, *(f"{key}={value}" for key, value in record.items())])


def _become(name: str) -> NoReturn:
    """Replace this process with a program of the wheel. Windows can only wait for it."""
    command = [locate(name), *sys.argv[1:]]
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)  # the program hears Ctrl-C too, and has a result to print
        sys.exit(subprocess.call(command))
    else:
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
        os.execv(command[0], command)


def coordinator() -> NoReturn:
    """Be the command `coordinator` that the wheel installs."""
    _become("coordinator")


def agent() -> NoReturn:
    """Be the command `agent` that the wheel installs."""
    _become("agent")
