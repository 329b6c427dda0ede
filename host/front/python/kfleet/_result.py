import html
import json
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfleet import _core

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Result:
    """A finished study. A table has an array for each column, with NaN for an empty cell."""

    summary: dict[str, Any]
    """All that `summary.json` has."""
    tables: dict[str, Table] = field(repr=False)
    """By their files' names, without `.csv`."""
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
    """One for each row of a covariance."""
    texts: dict[str, str] = field(default_factory=dict, repr=False)
    """Its TOML and YAML files by name, such as the `imu.yaml` of `allan`."""

    def _repr_html_(self) -> str:
        """For a notebook. The report gets a frame, so that its scripts and styles stay its own."""
        figures = [
            f"mean {name.upper()} {found['mean']:.4g}, where {found['expected']:.4g} is expected"
            for name in ("nees", "nis")
            if (found := self.summary.get(name)) and found.get("mean") is not None
        ]
        verdict = f"<b>Verdict: {html.escape(self.verdict)}</b> " if self.verdict else ""
        line = verdict + html.escape("; ".join(figures))
        style = "width: 100%; height: 40em; border: 0"
        frame = (
            f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.report)}">'
        )
        return f"<p>{line}</p>{frame}</iframe>"

    @property
    def verdict(self) -> str:
        """Empty for a budget or an IMU's noise, which have none."""
        return str(self.summary.get("verdict", ""))

    @property
    def steps(self) -> Table:
        """The table `steps.csv`, or an empty one."""
        return self.tables.get("steps", {})

    @property
    def runs(self) -> Table:
        """The table `runs.csv`, or an empty one."""
        return self.tables.get("runs", {})

    @property
    def points(self) -> Table:
        """The table `points.csv`, or an empty one."""
        return self.tables.get("points", {})

    @property
    def trajectory(self) -> Table:
        """The table `trajectory.csv`, or an empty one."""
        return self.tables.get("trajectory", {})


def load(folder: str | PathLike[str]) -> Result:
    """Reads the results in a folder, from this or any earlier version."""
    return result_of(_core.Results(folder))


def result_of(found: _core.Results) -> Result:
    tables = {}
    texts = {}
    for name in found.files():
        stem, _, ending = name.rpartition(".")
        if ending == "csv":
            tables[stem] = {head: np.asarray(cells) for head, cells in found.table(stem).items()}
        elif ending in ("toml", "yaml", "html"):
            texts[name] = found.file(name).decode(errors="replace")
    study = texts.get("tuned.toml") or texts.get("study.toml", "")
    report = texts.pop("report.html", "")
    return Result(json.loads(found.summary_json()), tables, study, report, texts=texts)
