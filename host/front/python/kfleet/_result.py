import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfleet import _core

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Result:
    """A finished study. A table has an array for each column, with NaN for an empty cell."""

    summary: dict[str, Any]
    tables: dict[str, Table] = field(repr=False)
    study: str = field(repr=False)
    """In TOML, with its defaults filled in. After a tuning, the tuned one."""
    report: str = field(repr=False)
    """In HTML."""

    @property
    def verdict(self) -> str:
        return str(self.summary["verdict"])

    @property
    def steps(self) -> Table:
        return self.tables.get("steps", {})

    @property
    def runs(self) -> Table:
        return self.tables.get("runs", {})

    @property
    def points(self) -> Table:
        return self.tables.get("points", {})

    @property
    def trajectory(self) -> Table:
        return self.tables.get("trajectory", {})


def load(folder: str | PathLike[str]) -> Result:
    """Reads the results in a folder, from this or any earlier version."""
    summary = json.loads(_core.summary(folder))
    own = {name: Path(folder, name) for name in _own_files(Path(folder))}
    tables = {
        path.stem: {
            name: np.asarray(cells) for name, cells in _core.table(folder, path.stem).items()
        }
        for path in own.values()
        if path.suffix == ".csv"
    }

    def text(name: str) -> str:
        return own[name].read_text(encoding="utf-8") if name in own else ""

    return Result(summary, tables, text("tuned.toml") or text("study.toml"), text("report.html"))


def _own_files(folder: Path) -> list[str]:
    """The folder may hold other files too. A copy of it may have lost the hidden list."""
    present = sorted(path.name for path in folder.iterdir())
    if ".kfleet" not in present:
        return present
    listed = {line.split(" ")[0] for line in (folder / ".kfleet").read_text().splitlines()[1:]}
    return [name for name in present if name in listed]
