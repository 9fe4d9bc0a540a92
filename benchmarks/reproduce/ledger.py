"""The measurements so far, kept on disk so that a run can be resumed."""

import json
import os
import platform
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple


class Key(NamedTuple):
    """What was measured."""

    table: str
    case: str
    method: str
    seed: int = 0


_MACHINE = Key("machine", "", "")
_PACKAGES = ("rankgl", "numpy", "scipy", "skglm", "cvxpy", "clarabel")


class Ledger:
    """One line of JSON for each measurement. A later line replaces an earlier one of its key."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._records: dict[Key, dict[str, Any]] = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            with suppress(json.JSONDecodeError):  # a run was killed while it wrote
                record = json.loads(line)
                self._records[Key(*(record[field] for field in Key._fields))] = record

    def get(self, key: Key) -> dict[str, Any]:
        """The measurement, or nothing."""
        return self._records.get(key, {})

    def lacks(self, key: Key, time_limit: float = 0) -> bool:
        """Whether it is still to be measured. A time-out is tried again under a longer limit."""
        return key not in self._records or self.get(key).get("timed_out", time_limit) < time_limit

    def add(self, key: Key, **figures: Any) -> None:
        """Keep a measurement, and show that the run is alive."""
        self._records[key] = key._asdict() | figures
        with self._path.open("a") as file:
            file.write("\n" + json.dumps(self._records[key]))
        if key.seed == 0 and key != _MACHINE:
            took = f"{figures['seconds']:.3g} s" if "seconds" in figures else "timed out"
            print(*key[:3], took, sep=" | ", flush=True)

    def records(self, table: str) -> dict[Key, dict[str, Any]]:
        """The measurements of one table, in the order in which they were first made."""
        return {key: record for key, record in self._records.items() if key.table == table}

    def note_machine(self) -> None:
        """Record where the first measurement is made."""
        if self.lacks(_MACHINE):
            self.add(_MACHINE, text=this_machine(_PACKAGES))

    @property
    def machine(self) -> str:
        """Where the times are from."""
        return self.get(_MACHINE)["text"]


def this_machine(packages: tuple[str, ...]) -> str:
    """Its processors and system, with the versions of Python and of these packages."""
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    system = f"{os.cpu_count()} {_processor()} cores under {platform.system()}"
    return f"{system}, with Python {platform.python_version()}, {versions}"


def _processor() -> str:
    """Its name, which on Linux ``platform`` does not know."""
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
