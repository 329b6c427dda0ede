"""Usage: plots.py PROGRAM FOLDER

Draws the manual's plots from real runs. A guide's study is read from the guide itself.
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

DOCS = Path(__file__).resolve().parents[2] / "docs"
Table = dict[str, NDArray[np.float64]]


def table(file: Path) -> Table:
    """A cell that is no number is NaN."""
    with file.open() as lines:
        heads, *rows = csv.reader(lines)
    cells = np.genfromtxt(["\t".join(row) for row in rows], delimiter="\t", ndmin=2)
    return dict(zip(heads, cells.T, strict=True))


class Kfleet:
    """Runs the program in a folder that has the guides' studies."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program.resolve(), folder
        for guide in DOCS.glob("guides/*.md"):
            for name, text in re.findall(r"```toml\n# (\S+)\n(.*?)```", guide.read_text(), re.S):
                (folder / name).write_text(text)

    def __call__(self, command: str, *sets: str) -> Path:
        out = Path(tempfile.mkdtemp(dir=self.folder))
        options = [f"--out={out}", *(f"--set={key}" for key in sets)]
        words = [str(self.program), *command.split(), *options]
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True)
        if done.returncode != 0:
            sys.exit(done.stderr)
        return out

    def steps(self, command: str, *sets: str) -> Table:
        return table(self(command, *sets) / "steps.csv")


def panels(*labels: str, across: str = "time (s)") -> Any:
    _, axes = plt.subplots(1, len(labels), figsize=(9, 2.9), layout="constrained", squeeze=False)
    for each, label in zip(axes[0], labels, strict=True):
        each.set(xlabel=across, ylabel=label)
        each.grid(alpha=0.3)
    return axes[0]


def legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)


def in_band(axes: Axes, figure: str, runs: dict[str, Table]) -> None:
    for label, steps in runs.items():
        known = np.isfinite(steps[figure])
        axes.plot(steps["time"][known], steps[figure][known], label=label, linewidth=1)
    low, high = steps[f"{figure}_low"][known], steps[f"{figure}_high"][known]
    axes.fill_between(steps["time"][known], low, high, color="0.82", label="95 % band")
    legend(axes)


def error_and_sigma(axes: Axes, steps: Table, *states: str) -> None:
    for figure, label, style in (("rmse", "RMS error", "-"), ("sigma", "the filter's σ", "--")):
        size = np.sqrt(sum(steps[f"{state}_{figure}"] ** 2 for state in states))
        axes.plot(steps["time"], size, style, label=label)
    legend(axes)


def model(kfleet: Kfleet, name: str) -> None:
    results = kfleet(f"run {name} --runs 256")
    states = json.loads((results / "summary.json").read_text())["states"]
    first, about = next(iter(states.items()))
    left, right = panels(f"{first} ({about['unit']})", "mean NEES")
    steps = table(results / "steps.csv")
    error_and_sigma(left, steps, first)
    left.set_yscale("log")
    in_band(right, "nees", {"256 runs": steps})


def consistency(kfleet: Kfleet) -> None:
    (axes,) = panels("mean NEES")
    noises = {"half the true noise": 0.5, "the true noise": 1, "twice the true noise": 2}
    runs = {
        f"assumes {label}": kfleet.steps(
            "run heading --runs 256",
            "sensors.heading.noise=0.05",
            f"filter.sensors.heading.noise={0.05 * factor}",
        )
        for label, factor in noises.items()
    }
    in_band(axes, "nees", runs)


def which_filter(kfleet: Kfleet) -> None:
    (axes,) = panels("mean NEES")
    kinds = ("extended", "unscented", "invariant")
    in_band(axes, "nees", {k: kfleet.steps("run lost.toml", f"filter.kind={k}") for k in kinds})
    axes.set_yscale("log")


def choosing_sensors(kfleet: Kfleet) -> None:
    budget = table(kfleet("budget car.toml", "budget.over=worst") / "budget.csv")
    left, right = panels("RMS error along x (m)", "share of its mean square")
    left.plot(budget["time"], budget["x_true_sigma"])
    shares = {name[2:]: share for name, share in budget.items() if name.startswith("x:")}
    largest = sorted(shares, key=lambda name: -shares[name].mean())[:5]
    right.stackplot(budget["time"], *(shares[name] for name in largest), labels=largest)
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def tune_from_a_log(kfleet: Kfleet) -> None:
    truths = {"sensors.push.noise": 0.5, "sensors.distance.noise": 0.2}
    sets = (f"{key}={value}" for key, value in truths.items())
    made = kfleet("simulate cart.toml", "duration=600", *sets)
    tried = table(kfleet("tune cart.toml", f"log.ranger.file={made}/ranger.csv") / "tuning.csv")
    labels = ("push.noise (m/s²)", "distance.noise (m)")
    for axes, (key, truth) in zip(
        panels(*labels, across="generation"), truths.items(), strict=True
    ):
        axes.plot(tried["generation"], tried[f"filter.{key}"], ".-", label="the best so far")
        axes.axhline(truth, color="C1", linestyle="--", label="what made the log")
        legend(axes)


def own_filter(kfleet: Kfleet) -> None:
    logs = kfleet("simulate target.toml --logs 20")
    (axes,) = panels("y (m)", across="x (m)")
    for run in range(20):
        truth = table(logs / f"run-{run}/truth.csv")
        style: dict[str, Any] = {"color": "0.7"} if run else {"label": "run 0", "zorder": 3}
        axes.plot(truth["position_x"], truth["position_y"], linewidth=1, **style)
    radar = table(logs / "run-0/radar.csv")
    seen = radar["range"] * np.exp(1j * radar["bearing"])
    axes.plot(seen.real, seen.imag, ".", color="C1", markersize=3, label="its measurements")
    legend(axes)


def from_a_drive(kfleet: Kfleet) -> None:
    sets = ("duration=150", "sensors.imu=consumer", "sensors.fix.outages=[[60, 75], [110, 125]]")
    steps = kfleet.steps("run gnss-ins --runs 256", *sets)
    (axes,) = panels("horizontal position (m)")
    error_and_sigma(axes, steps, "x", "y")


def from_a_bag(kfleet: Kfleet) -> None:
    study = kfleet("simulate gnss-ins", "sensors.fix.noise=1") / "study.toml"
    (axes,) = panels("NIS")
    noises = {"the right noise": 1, "a third of it": 1 / 3}
    runs = {
        label: kfleet.steps(f"run {study}", f"filter.sensors.fix.noise={noise}")
        for label, noise in noises.items()
    }
    in_band(axes, "nis", runs)


def from_filterpy(kfleet: Kfleet) -> None:
    steps = kfleet.steps("run cart.toml --only-run 0", "duration=30")
    (axes,) = panels("position error (m)")
    bound = 3 * steps["position_sigma"]
    axes.fill_between(steps["time"], -bound, bound, color="0.85", label="3σ")
    axes.plot(steps["time"], steps["position_error"], label="one run")
    legend(axes)


GUIDES: list[Callable[[Kfleet], None]] = [
    consistency,
    which_filter,
    choosing_sensors,
    tune_from_a_log,
    own_filter,
    from_a_drive,
    from_a_bag,
    from_filterpy,
]


def main(program: str, folder: str) -> None:
    def save(name: str) -> None:
        plt.savefig(Path(folder, f"{name}.png"), dpi=90, metadata={"Software": None})
        plt.close()

    with tempfile.TemporaryDirectory() as work:
        kfleet = Kfleet(Path(program), Path(work))
        for page in sorted(DOCS.glob("models/*.md")):
            model(kfleet, page.stem)
            save(page.stem)
        for draw in GUIDES:
            draw(kfleet)
            save(draw.__name__.replace("_", "-"))


if __name__ == "__main__":
    main(*sys.argv[1:])
