import html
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

    times: NDArray[np.float64] | None = field(default=None, repr=False)
    """This and the rest are given after a run on `readings`."""
    estimates: NDArray[np.float64] | None = field(default=None, repr=False)
    """By time and `estimate_names`, after the log if there are many."""
    variances: NDArray[np.float64] | None = field(default=None, repr=False)
    """Likewise, by `state_names`."""
    covariances: NDArray[np.float64] | None = field(default=None, repr=False)
    """With `full_covariance`."""
    estimate_names: tuple[str, ...] = field(default=(), repr=False)
    """As `state_names`, but that a rotation is a quaternion."""
    state_names: tuple[str, ...] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        """For a notebook. The report gets a frame, so that its scripts and styles stay its own."""
        figures = [
            f"mean {name.upper()} {found['mean']:.4g}, where {found['expected']:.4g} is expected"
            for name in ("nees", "nis")
            if (found := self.summary.get(name)) and found.get("mean") is not None
        ]
        line = f"<b>Verdict: {html.escape(self.verdict)}</b> {html.escape('; '.join(figures))}"
        style = "width: 100%; height: 40em; border: 0"
        frame = (
            f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.report)}">'
        )
        return f"<p>{line}</p>{frame}</iframe>"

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
